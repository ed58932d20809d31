import re
from types import SimpleNamespace

import pytest

from helpers import EXAMPLES, ROOT
from kinf import sim
from kinf.base.errors import KinfError
from kinf.board import ports
from kinf.files import boards
from kinf.sim import world

MACHINES = {
    "pico": "Raspberry Pi Pico W with RP2040",
    "pico2": "Raspberry Pi Pico2 with RP2350",
    "pyboard": "PYBv1.1 with STM32F405RG",
    "teensy4": "Teensy 4.0 with MIMXRT1062DVJ6A",
    "esp32": "Generic ESP32 module with ESP32",
    "esp32-s3": "Generic ESP32S3 module with ESP32-S3",
    "esp32-c3": "ESP32C3 module with ESP32-C3",
}


@pytest.mark.parametrize("name", MACHINES)
def test_each_board_is_recognised_and_its_pins_are_those_in_the_docs(name):
    assert boards.recognise(MACHINES[name]) == name
    board = boards.load_board(name)
    row = next(line for line in (ROOT / "docs/boards.md").read_text().splitlines() if line.startswith(f"| `{name}`"))
    for cell, pin in zip(
        row.split("|")[3:7], (board.i2c.sda, board.i2c.scl, board.gnss.tx, board.gnss.rx), strict=True
    ):
        assert pin is None or int(re.search(r"\d+", cell)[0]) == pin


def test_a_user_s_board_builds_on_one_of_ours():
    board = boards.load_board(str(EXAMPLES / "my-board.toml"))
    assert (board.imu.rate, board.imu.bus, board.gnss.rx) == (200, "spi", 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"imu.axes": "x,y,-z"}, "mirror image"),
        ({"imu.axes": "x,x,z"}, "once each"),
        ({"imu.bus": "spi"}, r"no \[spi\] section"),
        ({"imu.ready": 4}, "i2c.sda and imu.ready are both pin 4"),
        ({"imu.rat": 100}, "did you mean rate"),
        ({"link.uart": 0}, "both 0"),
    ],
)
def test_mistakes_in_a_board_file_are_named(settings, message):
    with pytest.raises(KinfError, match=message):
        boards.load_board("pico2", settings)


def test_the_port_is_found_only_when_there_is_no_doubt(monkeypatch):
    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    attached = [Port(device="a", vid=None, description=""), Port(device="b", vid=0x0403, description="bridge")]
    monkeypatch.setattr(ports, "comports", lambda: attached)
    assert ports.find_port() == "b"
    attached.append(Port(device="c", vid=0x2E8A, description="Pico"))
    assert ports.find_port() == "c"
    attached.append(Port(device="d", vid=0xF055, description="Pyboard"))
    with pytest.raises(KinfError, match=r"c \(Pico\), d \(Pyboard\)"):
        ports.find_port()
    attached.clear()
    with pytest.raises(KinfError, match="no board"):
        ports.find_port()


@pytest.mark.parametrize("port", ["sim", "sim:ulab"])
def test_flash_ins_then_doctor_log_and_compare(kinf, port):
    assert kinf("flash", "ins", "--board=pico2", "--port", port)["chips"] == ["ICM-42688-P", "LIS3MDL", "BMP280"]
    found = kinf("doctor", "--port", port)
    assert (found["filter"], found["receiver"]["baud"], len(found["chips"])) == ("ins", 9600, 3)
    logged = kinf("log", "--port", port, "--out=run.mcap", "--seconds=2")
    assert kinf("compare", "run.mcap")["samples"] > 0 < logged["samples"]


def test_doctor_says_what_to_fix(kinf):
    board = boards.load_board("sim", {"gnss.rate": 10})
    world.furnish(sim.drive("sim"), board, chips=["bmp280"], receiver="nmea")
    problems = " ".join(kinf("doctor", "--port=sim", code=1)["problems"])
    assert "No IMU" in problems
    assert "of its 9600 baud line" in problems


def test_what_the_chips_cannot_do_is_refused_before_the_old_filter_goes(kinf):
    kinf("flash", "track", "--port=sim")
    assert "range" in kinf("flash", "ins", "--port=sim", "--set=imu.gyro_range=300", code=2)["error"]
    assert "0x68" in kinf("flash", "ins", "--port=sim", "--set=board.imu.address=0x69", code=2)["error"]
    assert kinf("doctor", "--port=sim")["filter"] == "track"


def test_a_hook_that_does_not_compile_is_refused(kinf, tmp_path):
    (tmp_path / "hook.py").write_text("def before(f)\n")
    assert "line 1" in kinf("flash", EXAMPLES / "position.toml", "--port=sim", "--hook=hook.py", code=2)["error"]
