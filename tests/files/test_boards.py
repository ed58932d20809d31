import re

import pytest

from helpers import EXAMPLES, ROOT
from kinf.base.errors import KinfError
from kinf.files import boards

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
