"""The models of the chips run on CPython too."""

from array import array

import pytest

from chipbench import WORLD
from kinf.sim.device import chips

STARTS = {  # the writes that start a measurement, and a register that it fills
    "mpu9250": ([(0x6B, 1)], 0x3B),
    "icm20948": ([(0x06, 1)], 0x2D),
    "lsm6dso32": ([(0x10, 0x40)], 0x29),
    "qmi8658": ([(0x04, 6), (0x08, 3)], 0x35),
    "bmi160": ([(0x7E, 0x11), (0x7E, 0x15)], 0x13),
    "bmi270": ([(0x7C, 0), (0x5E, *b"\xc8\x2e" * 4096), (0x59, 1), (0x7D, 6)], 0x0D),
    "ak8963": ([(0x0A, 0x16)], 0x03),
    "ak09916": ([(0x31, 8)], 0x11),
    "hmc5883l": ([(0x02, 0)], 0x04),
    "qmc5883p": ([(0x0A, 1)], 0x01),
    "bmp180": ([(0xF4, 0xF4)], 0xF7),
    "bmp388": ([(0x1B, 0x33)], 0x04),
}


@pytest.mark.parametrize("name", STARTS)
def test_a_model_measures_once_it_is_started(name):
    (writes, register), chip = STARTS[name], chips.make(name, array("i", WORLD))
    before, after = bytearray(1), bytearray(1)
    chip.read_into(register, before)
    for place, *values in writes:
        chip.write(place, bytes(values))
    chip.advance(200_000)
    chip.read_into(register, after)
    assert before[0] == 0 != after[0]


def test_an_unknown_model_is_refused_with_the_choices():
    with pytest.raises(ValueError, match=r"no model of bno055: choose from .*bmi270"):
        chips.make("bno055", array("i", WORLD))
