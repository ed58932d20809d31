"""How an ESP32 gets its engine. The simulator says that it is one; its own MicroPython loads the code, or cannot."""

from dataclasses import replace

import pytest
from serial import SerialException

from helpers import EXAMPLES, micropython, needs_native, slow
from kinf import sim
from kinf.base.errors import CheckFailed, KinfError
from kinf.board import connection, heap, session
from kinf.board.connection import Connection, Identity
from kinf.board.flash import Options, flash
from kinf.compiler import build, mpy
from kinf.filters import load_model

POSITION = EXAMPLES / "position.toml"
XTENSAWIN, RV32 = 10, 11


def board(machine="Generic ESP32 module with ESP32", arch=XTENSAWIN, ulab=None, **memory):
    return Identity("micropython", (1, 27, 0), machine, arch << 10 | 3 << 8 | 6, ulab, 4, **{"free": 0} | memory)


@pytest.mark.parametrize(
    ("identity", "width", "engine"),
    [
        (board(), 4, "native"),
        (board("Generic ESP32S3 module with ESP32S3", ulab="6.12"), 4, "native"),
        (board("Generic ESP32S2 module with ESP32S2"), 4, "python"),
        (board("LOLIN_S2_MINI with ESP32-S2FN4R2", ulab="6.12"), 4, "ulab"),
        (board(ulab="6.12"), 8, "ulab"),
        (board("ESP module with ESP8266", arch=9), 4, "python"),
    ],
)
def test_the_engine_follows_from_the_chip(identity, width, engine):
    assert identity.platform(None, width).engine == engine
    if engine != "native":
        with pytest.raises(KinfError, match=r"FPU|float32 alone|no compiler"):
            identity.platform("native", width)


def pose(monkeypatch, arch=None):
    identify = Connection.identify

    def identity(self):
        real = identify(self)
        return replace(real, machine=f"{real.machine} ESP32", mpy=board(arch=arch).mpy if arch else real.mpy)

    monkeypatch.setattr(Connection, "identify", identity)


def spoil(monkeypatch, fault):
    honest, feed = mpy.native_module, session.feed

    def unplugged(*_):
        monkeypatch.setattr(session, "feed", feed)
        raise SerialException("device disconnected")

    pose(monkeypatch, XTENSAWIN if fault == "does not load" else None)
    if fault == "crashes":
        monkeypatch.setattr(mpy, "native_module", lambda _, arch: honest(b"\x0f\x0b" * 8, arch))  # ud2
        monkeypatch.setattr(session, "_PATIENCE", 5)
    elif fault == "computes wrongly":  # each mulss becomes an addss
        wrong = b"\xf3\x0f\x59", b"\xf3\x0f\x58"
        monkeypatch.setattr(mpy, "native_module", lambda blob, arch: honest(blob.replace(*wrong), arch))
    elif fault == "takes the port away":
        monkeypatch.setattr(session, "feed", unplugged)


@needs_native
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("does not load", "incompatible .mpy arch"),
        ("computes wrongly", "known-answer test failed"),
        slow("crashes", "stopped answering"),
        slow("takes the port away", "was reset"),
    ],
)
def test_flash_says_why_and_falls_back_to_python(kinf, monkeypatch, until_samples, fault, cause):
    spoil(monkeypatch, fault)
    said = []
    assert flash(load_model(POSITION), "sim", Options(board="sim"), said.append).platform.engine == "python"
    assert cause in said[-1]
    assert "Falling back to the python engine" in said[-1]
    kinf("log", "--port=sim", "--out=run.mcap", until_samples(20))
    assert kinf("compare", "run.mcap")["passed"]


@needs_native
@pytest.mark.parametrize("erase", [slow(False), True])
def test_a_crash_leaves_the_old_filter_whole_and_is_not_started_at_boot(kinf, monkeypatch, until_samples, erase):
    def files():
        drive = sim.drive("sim")
        return {path: path.read_bytes() for path in [*drive.glob("kinf.*/**/*"), drive / "main.py"] if path.is_file()}

    kinf("flash", "tilt", "--port=sim")
    before = files()
    spoil(monkeypatch, "crashes")
    with pytest.raises(KinfError, match="stopped answering"):
        flash(load_model(POSITION), "sim", Options(board="sim", engine="native", erase=erase))
    assert files() == before
    assert kinf("log", "--port=sim", "--out=run.mcap", until_samples(5))["samples"] >= 5


@needs_native
def test_where_both_engines_fail_both_causes_are_given(kinf, monkeypatch):
    spoil(monkeypatch, "computes wrongly")
    honest = build.build

    def unfit(model, platform, *more):
        if platform.engine == "python":
            raise KinfError("no room")
        return honest(model, platform, *more)

    monkeypatch.setattr(build, "build", unfit)
    with pytest.raises(CheckFailed, match=r"known-answer test failed.*python engine failed too: no room"):
        flash(load_model(POSITION), "sim", Options(board="sim"))


@needs_native
def test_the_board_is_asked_for_its_executable_memory(tmp_path):
    (tmp_path / "esp32.py").write_text(
        "HEAP_EXEC, HEAP_DATA = 1, 4\n"
        "BOTH = [(15072, 14656, 14336, 14656), (113840, 112968, 110592, 112968)]\n"
        "def idf_heap_info(kind):\n"
        "    return [(11000, 10600, 10240, 0)] + BOTH if kind == 1 else [(87144, 9000, 8192, 0)] + BOTH\n"
    )
    identity = Identity(*eval(micropython("native", tmp_path, connection._ASK)))
    assert (identity.executable, identity.further) == (110_592, 14_336 + 8192)


def test_doctor_counts_the_second_copy():
    assert "ins-car" in heap.fitting(board(free=164_000, further=38_000, executable=110_592), ())
    split = board(free=120_000, further=90_000, executable=65_536)
    assert "ins" not in heap.fitting(split, ())
    assert "executable memory has 65,536 bytes" in heap.judge(split, ())[0]
    assert not heap.judge(replace(split, free=4_000_000), ())  # with external RAM the heap takes none of it
    c3 = board("ESP32C3 module with ESP32C3", RV32, free=180_000, further=60_000, executable=115_000)
    assert heap.executable_needed("ins", c3, ()) == 2000 * heap.NEEDS["ins"].code[0]
    assert "as its code is copied" in heap.judge(c3, ())[0]
