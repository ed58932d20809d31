"""Which board file a firmware gets, and that pins and buses which it refuses never replace a working filter."""

import pytest

from helpers import EXAMPLES, slow, slow_except
from kinf import sim
from kinf.base.errors import KinfError
from kinf.board.flash import Options, flash
from kinf.board.storage import LIVE
from kinf.files import boards
from kinf.filters import load_model
from kinf.sim import profile, world

POSITION = EXAMPLES / "position.toml"


def files_on_the_board():
    drive = sim.drive("sim")
    paths = (path.relative_to(drive) for path in drive.rglob("*") if path.is_file())
    return {path: (drive / path).read_bytes() for path in paths if not path.parts[0].startswith("sim.")}


@pytest.fixture(autouse=True)
def short_journeys(monkeypatch):
    journey = world.journey
    monkeypatch.setattr(world, "journey", lambda model, board: journey(model, board, 30))


@pytest.mark.parametrize(
    ("machine", "name"),
    [
        ("Generic ESP32 module with ESP32", "esp32"),
        ("Generic ESP32 module with SPIRAM with ESP32", "esp32"),
        ("Generic ESP32 module with ESP32-UNICORE", "esp32"),
        ("Generic ESP32 module with ESP32-D2WD", "esp32"),
        ("TinyPICO with ESP32-PICO-D4", "esp32"),
        ("LOLIN_S2_MINI with ESP32-S2FN4R2", "esp32-s2"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "esp32-s3"),
        ("M5Stack AtomS3 Lite with ESP32-S3-FN8", "esp32-s3"),
        ("LOLIN_C3_MINI with ESP32-C3FH4", "esp32-c3"),
        ("ESP32C6 module with ESP32C6", "esp32-c6"),
        ("Generic ESP32P4 module with WIFI module of external ESP32C6 with ESP32P4", None),
        ("ESP32C2 module with ESP32-C2", None),
        ("Seeed XIAO RP2040 with RP2040", "pico"),
        ("Raspberry Pi Pico2 with RP2350-RISCV", "pico2"),
        ("Teensy 4.1 with MIMXRT1062DVJ6A", "teensy4"),
        ("PYBv1.1 with STM32F405RG", "pyboard"),
    ],
)
def test_a_firmware_gets_its_chip_s_file(machine, name):
    assert boards.recognise(machine) == name


def test_a_chip_s_name_stands_for_its_file(tmp_path):
    (tmp_path / "xiao.toml").write_text('base = "rp2040"\n[i2c]\nid = 1\nsda = 6\nscl = 7\n')
    assert boards.load_board(str(tmp_path / "xiao.toml")).gnss == boards.load_board("pico").gnss
    assert boards.load_board("rp2350") == boards.load_board("pico2")


def test_every_board_is_imitated():
    assert {*profile.DISKS, "sim"} == set(boards.names())


@pytest.mark.parametrize("name", slow_except(["esp32-c6"], list(profile.DISKS)))
def test_each_board_file_has_pins_and_buses_that_its_port_takes(kinf, name):
    found = kinf("doctor", "--port=sim", "--board", name)
    assert found["chips"]
    assert found["receiver"]


def test_a_teensy_s_pins_are_names(kinf):
    error = kinf("flash", "tilt", "--port=sim", "--board=teensy4", "--set=board.imu.ready=2", code=2)["error"]
    assert 'imu.ready is 2, but this board\'s pins are names, such as "D2"' in error
    assert kinf("flash", "tilt", "--port=sim", "--board=teensy4", "--set=board.imu.ready=D2")["starts_at_boot"]


def test_what_would_crash_at_each_boot_leaves_the_old_filter(kinf, tmp_path):
    kinf("flash", POSITION, "--port=sim")
    before = files_on_the_board()
    (tmp_path / "hook.py").write_text("import servo\n")
    for arguments, expected in [
        (["tilt", "--set=board.imu.ready=99"], "imu.ready = 99 cannot be used"),
        (["track", "--set=board.gnss.uart=5"], "UART(5) doesn't exist"),
        (["track", "--set=board.gnss.tx=2"], "bad TX pin"),
        ([POSITION, "--set=board.link.uart=2"], "link.uart = 2 cannot be used"),
        ([POSITION, "--hook=hook.py"], "loop does not start: the board reports ImportError"),
        ([POSITION, "--hook=hook.py", "--erase"], "servo"),
    ]:
        assert expected in kinf("flash", *arguments, "--port=sim", "--board=pico", code=2)["error"]
        assert files_on_the_board() == before


@pytest.mark.parametrize("port", ["sim", slow("sim:ulab")])
def test_a_ready_pin_that_is_not_wired_is_refused(port):
    settings = {"imu.ready": 3}
    world.furnish(sim.drive(port), boards.load_board("sim", settings), unwired=[3])
    with pytest.raises(KinfError, match="pin 3, which never rises"):
        flash(load_model("tilt"), port, Options(board_settings=settings, furnish=False))
    assert not (sim.drive(port) / LIVE).exists()


@pytest.mark.slow
def test_a_hook_that_hangs_leaves_the_old_filter(kinf, tmp_path):
    kinf("flash", POSITION, "--port=sim")
    before = files_on_the_board()
    (tmp_path / "hook.py").write_text("import time\nwhile True:\n    time.sleep_ms(50)\n")
    assert "hangs" in kinf("flash", POSITION, "--port=sim", "--hook=hook.py", code=2)["error"]
    assert files_on_the_board() == before


def test_the_trial_of_the_loop_leaves_no_recording(kinf):
    (sim.drive("sim") / "main.py").write_text("pass\n")
    kinf("flash", POSITION, "--port=sim", "--set=board.record.folder=runs")
    assert len(list(sim.drive("sim").glob("runs/*"))) <= 1  # that of the run which follows


def test_doctor_names_each_refused_pin_and_still_looks_at_the_rest(kinf):
    flags = ["--set=board.imu.ready=99", "--set=board.gnss.tx=2"]
    found = kinf("doctor", "--port=sim", "--board=pico", *flags, code=1)
    assert [problem.split(" = ")[0] for problem in found["problems"]] == ["imu.ready", "gnss.uart"]
    assert len(found["chips"]) == 3
