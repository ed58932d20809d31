"""What `kinf doctor` makes of the samples that a board gives it."""

from types import SimpleNamespace

import numpy as np
import pytest

from kinf.board.checkup import judge_chips
from kinf.board.rig import Chip, Rig, choose
from kinf.files.boards import load_board
from kinf.files.calibration import Calibration, Correction

CHIPS = [
    Chip(0x68, "MPU-6050", "mpu6050", "imu", ""),
    Chip(0x1E, "HMC5883L", "hmc5883l", "mag", ""),
    Chip(0x77, "BMP180", "bmp180", "baro", ""),
]


def checkup(gyro=(0, 0, 0), accel=(0, 0, 9.8), noise=0.01, field=(20, 0, -45), pressure=1e5, settings=None, **flashed):
    """`flashed` are the `board` and `calibration` of the filter that the board has, and `as_flashed`."""
    random = np.random.default_rng(0)
    motion = np.concatenate([gyro, accel]) + random.normal(size=(40, 6)) * noise
    samples = {"mpu6050": motion, "hmc5883l": [field] * 5, "bmp180": [[pressure]] * 2}

    def ask(_expression, modules, _files):
        return [" ".join(map(str, row)) for row in samples[modules[1].rpartition(".")[2]]]

    board, as_flashed, installed = load_board("sim", settings), flashed.pop("as_flashed", False), None
    if flashed:
        rig = Rig(**{"board": board, "chips": choose(board, CHIPS, ["imu", "mag"])} | flashed)
        installed = {"rig": rig.document}
    return judge_chips(board, CHIPS, SimpleNamespace(ask=ask), installed, as_flashed)


def test_cheap_chips_on_a_sloping_desk_are_well():
    readings, problems = checkup(gyro=np.radians([12, -9, 0]), accel=(0, 3, 10.4))
    expected = {"gravity": 10.82, "rotation": 15, "tilt": 16.1, "field": 49.2, "dip": 61.4, "pressure": 1e5}
    assert readings == pytest.approx(expected, rel=0.01)
    assert not problems


@pytest.mark.parametrize(
    ("world", "words"),
    [
        ({"accel": (0, 0, 4.9)}, "gravity as 4.90 m/s², not 9.8: its ranges are not"),
        ({"accel": (0, 0, 7.4)}, "kinf calibrate accel"),
        ({"noise": 1}, "not at rest"),
        ({"noise": 0}, "the same sample"),
        ({"gyro": (0, 0.7, 0)}, "steady turn of 40 °/s"),
        ({"field": (3, 1, 4)}, "field of 5.1 µT"),
        ({"field": (300, 0, 0)}, "magnets"),
        ({"pressure": 1013}, "no air pressure"),
        ({"pressure": np.nan}, "not finite"),
    ],
)
def test_each_fault_is_named(world, words):
    [problem] = checkup(**world).problems
    assert words in problem


@pytest.mark.parametrize("up", [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, -1)])
def test_the_axes_that_it_suggests_put_the_vehicle_level(up):
    [problem] = checkup(accel=np.multiply(up, 9.8)).problems
    suggested = problem.split('"')[1]
    assert checkup(accel=np.multiply(up, 9.8), settings={"imu.axes": suggested}).readings["tilt"] < 1


def test_with_no_board_given_the_flashed_axes_are_judged():
    upside_down = {"board": load_board("sim", {"imu.axes": "x,y,z"})}
    assert "180° from level" in checkup(as_flashed=True, **upside_down).problems[0]
    assert not checkup(accel=(0, 0, -9.8), as_flashed=True, **upside_down).problems
    assert not checkup(**upside_down).problems


def test_the_board_s_calibration_is_applied_and_blamed_if_it_does_not_fit():
    hard_iron = Calibration(mag=Correction(offset=[200, 0, 0], matrix=np.eye(3).tolist()))
    assert not checkup(field=(220, 0, -45), calibration=hard_iron).problems
    doubling = Calibration(accel=Correction(offset=[0, 0, 0], matrix=(1.99 * np.eye(3)).tolist()))
    assert "calibration on the board does not fit" in checkup(calibration=doubling).problems[0]
