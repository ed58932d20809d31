"""Stock firmware in the emulator. Each run takes the one image that KINF_UF2 names."""

import os
import time
from pathlib import Path

import pytest

from helpers import EXAMPLES
from kinf import sim
from kinf.board.connection import connect
from kinf.files.boards import load_board
from kinf.runs.events import Sample
from kinf.runs.log.reader import LogReader
from kinf.sim.world import furnish, journey

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not os.environ.get("KINF_UF2"), reason="needs MicroPython for the RP2040: point KINF_UF2 at it"),
]
PORT = "--port=sim:pico"
SPI = {"imu.bus": "spi", "spi.id": 0, "spi.sck": 18, "spi.mosi": 19, "spi.miso": 16, "spi.cs": 17}


def printed(connection, ending):
    text, deadline = b"", time.monotonic() + 300
    while ending not in text:
        assert time.monotonic() < deadline, text
        text += connection.read(0.1)
    return text


def test_doctor_finds_the_chips_and_the_receiver(kinf):
    board = load_board("pico")
    furnish(sim.drive("sim:pico"), board, recording=journey(None, board, 60), baud=38_400)
    found = kinf("doctor", PORT)
    assert (found["board"], found["engine"]) == ("pico", "native")
    assert {chip["name"] for chip in found["chips"]} == {"ICM-42688-P", "LIS3MDL", "BMP280"}
    assert found["receiver"]["baud"] == 38_400


def test_flash_log_compare_set_and_pull(kinf, until_samples):
    """The board is powered up afresh for each command, so all that carries over is in its flash."""
    assert kinf("flash", EXAMPLES / "position.toml", PORT, "--set=board.record.folder=runs")["starts_at_boot"]
    kinf("set", PORT, "model.R=4", "--save")
    logged = kinf("log", PORT, "--out=run.mcap", until_samples(300))
    assert kinf("compare", "run.mcap")["samples"] == logged["samples"] >= 300
    assert next(iter(LogReader(Path("run.mcap")))).description["model"]["model"]["R"] == 4
    kinf("pull", PORT, "--out=pulled")
    longest = max(Path("pulled").glob("*.mcap"), key=lambda path: path.stat().st_size)
    assert kinf("compare", longest)["samples"] >= 50


def test_an_imu_on_spi_sets_the_pace_by_its_pin(kinf, until_samples):
    kinf("flash", "tilt", PORT, *(f"--set=board.{key}={value}" for key, value in (SPI | {"imu.ready": 20}).items()))
    kinf("log", PORT, "--out=run.mcap", until_samples(200))
    kinf("compare", "run.mcap")
    times = [event.t for event in LogReader(Path("run.mcap")) if isinstance(event, Sample)]
    assert times[-1] - times[-101] == pytest.approx(1, rel=0.01)


def test_the_ins_gets_its_fixes(kinf, until_samples):
    kinf("flash", "ins", PORT)
    health = kinf("log", PORT, "--out=run.mcap", until_samples(1000))["health"]
    assert health["fixes"] > 10
    assert health["gnss_overflows"] == health["bus_errors"] == 0
    kinf("compare", "run.mcap")


@pytest.mark.parametrize("code", ["machine.reset()", "machine.WDT(timeout=200)"])
def test_a_reset_starts_main_again(code):
    with connect("sim:pico") as connection:
        connection.enter()
        connection.execute("import machine\nassert machine.reset_cause() == machine.PWRON_RESET")
        main = (
            "import machine, time\nwhile True:\n    print('by watchdog:', machine.reset_cause() == machine.WDT_RESET)"
        )
        connection.execute(f"with open('main.py', 'w') as file: file.write({main + '; time.sleep(0.1)'!r})")
        connection.launch(code)
        assert b"soft reboot" not in printed(connection, b"by watchdog: True")


def test_a_watchdog_that_is_fed_does_not_bite():
    with connect("sim:pico") as connection:
        connection.enter()
        code = "dog = machine.WDT(timeout=200)\nfor k in range(10):\n    time.sleep(0.15)\n    dog.feed()\nprint(k)"
        assert connection.execute(f"import machine, time\n{code}").strip() == "9"
