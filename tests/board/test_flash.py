"""flash, log and compare, through mpremote and a serial port."""

from dataclasses import replace

import pytest

from helpers import EXAMPLES, needs_native
from kinf.base.errors import KinfError
from kinf.board.connection import Identity
from kinf.compiler import build
from kinf.filters.linear.model import Linear

POSITION = EXAMPLES / "position.toml"
STEADY = "--set=filter.form=steady"


def alter_the_gain(monkeypatch):
    honest = Linear.program

    def program(self):
        result = honest(self)
        return replace(
            result, fields=tuple(replace(f, value=f.value * 1.05) if f.name == "K" else f for f in result.fields)
        )

    monkeypatch.setattr(Linear, "program", program)


@pytest.mark.parametrize("port", ["sim", "sim:ulab"])
def test_flash_then_log_then_compare(kinf, port, until_samples):
    assert kinf("flash", POSITION, "--port", port)["starts_at_boot"]
    logged = kinf("log", "--port", port, "--out=run.mcap", until_samples(100))
    assert kinf("compare", "run.mcap")["samples"] == logged["samples"] > 0


@needs_native
def test_only_what_changed_is_uploaded(kinf):
    def uploaded(*settings):
        names = kinf("flash", POSITION, "--port=sim", *settings)["uploaded"]
        return [name for name in names if "playback" not in name]

    assert build.KERNEL in uploaded()
    assert uploaded() == []
    assert uploaded("--set=model.R=1") == [build.BLOCK]
    assert uploaded("--set=model.Q=[0, 1e-3]") == [build.BLOCK]
    assert build.KERNEL in uploaded(STEADY)


def test_an_altered_gain_fails_compare(kinf, monkeypatch):
    alter_the_gain(monkeypatch)
    kinf("replay", POSITION, EXAMPLES / "position.csv", "--out=est.csv", "--log=run.mcap", STEADY)
    result = kinf("compare", "run.mcap", code=1)
    assert not result["passed"]
    assert result["max_error_sigma"] > 0.01


def test_a_failed_known_answer_test_keeps_the_old_filter(kinf, monkeypatch, until_samples):
    kinf("flash", "track", "--port=sim")
    alter_the_gain(monkeypatch)
    assert "known-answer test failed" in kinf("flash", POSITION, "--port=sim", STEADY, code=1)["error"]
    kinf("log", "--port=sim", "--out=run.mcap", until_samples(5))
    assert kinf("compare", "run.mcap")["worst_state"] in ("north", "east", "down", "vn", "ve", "vd")


def test_a_port_that_is_not_there(kinf, tmp_path):
    assert "cannot open" in kinf("flash", POSITION, "--port", tmp_path / "tty", code=2)["error"]


def test_logging_a_board_with_no_filter_leaves_an_earlier_log_alone(kinf, tmp_path):
    (tmp_path / "run.mcap").write_text("earlier")
    assert "kinf flash" in kinf("log", "--port=sim", "--out=run.mcap", code=2)["error"]
    assert (tmp_path / "run.mcap").read_text() == "earlier"


@pytest.mark.parametrize(
    ("number", "ulab", "expected"),
    [(4, None, "armv6m"), (7, "6", "armv7emsp"), (11, None, "rv32imc"), (10, "6", "xtensawin"), (9, "6", "ulab")],
)
def test_the_engine_follows_from_what_the_board_says(number, ulab, expected):
    platform = Identity("micropython", (1, 25, 0), "", number << 10 | 3 << 8 | 6, ulab, 4, 0).platform()
    assert expected == (platform.arch if platform.engine == "native" else platform.engine)


def test_old_firmware_is_refused_by_name():
    with pytest.raises(KinfError, match=r"1\.22\.0, but kinf needs MicroPython 1\.23"):
        Identity("micropython", (1, 22, 0), "", 4 << 10 | 2 << 8 | 6, None, 4, 0).platform()


def test_what_the_chips_cannot_do_is_refused_before_the_old_filter_goes(kinf):
    kinf("flash", "track", "--port=sim")
    assert "range" in kinf("flash", "ins", "--port=sim", "--set=imu.gyro_range=300", code=2)["error"]
    assert "0x68" in kinf("flash", "ins", "--port=sim", "--set=board.imu.address=0x69", code=2)["error"]
    assert kinf("doctor", "--port=sim")["filter"] == "track"


def test_a_hook_that_does_not_compile_is_refused(kinf, tmp_path):
    (tmp_path / "hook.py").write_text("def before(f)\n")
    assert "line 1" in kinf("flash", EXAMPLES / "position.toml", "--port=sim", "--hook=hook.py", code=2)["error"]
