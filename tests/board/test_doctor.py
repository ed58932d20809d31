import pytest

from helpers import slow
from kinf import sim
from kinf.files import boards
from kinf.sim import world


@pytest.mark.parametrize("port", ["sim", slow("sim:ulab")])
def test_flash_ins_then_doctor_log_and_compare(kinf, port, until_samples):
    assert kinf("flash", "ins", "--board=pico2", "--port", port)["chips"] == ["ICM-42688-P", "LIS3MDL", "BMP280"]
    found = kinf("doctor", "--port", port)
    assert (found["filter"], found["receiver"]["baud"], len(found["chips"])) == ("ins", 9600, 3)
    logged = kinf("log", "--port", port, "--out=run.mcap", until_samples(100))
    assert kinf("compare", "run.mcap")["samples"] > 0 < logged["samples"]


def test_doctor_says_what_to_fix(kinf):
    board = boards.load_board("sim", {"gnss.rate": 10})
    world.furnish(sim.drive("sim"), board, chips=["bmp280"], receiver="nmea")
    problems = " ".join(kinf("doctor", "--port=sim", code=1)["problems"])
    assert "No IMU" in problems
    assert "of its 9600 baud line" in problems
