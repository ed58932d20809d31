"""Chips that an identity register alone does not show, on real MicroPython."""

import pytest

from chipbench import WORLD, bench
from helpers import RUNTIMES


@pytest.fixture(scope="module", params=RUNTIMES)
def run(request, tmp_path_factory):
    return bench(request.param, tmp_path_factory.mktemp("bench"), {})


def test_a_compass_behind_an_imu_is_found_and_stays_within_reach(run):
    script = """
for name in "gy87", "mpu9250", "icm20948":
    bus = wire(name, "bmp180")
    before, found = [chip[1] for chip in identify(bus)], on_i2c(bus)
    imu = driver_of(found[1][2])(I2CDevice(bus, found[1][0]), fields["imu_bytes"], 100)
    imu.start()
    started = len(bus.scan())
    wired[0].power_cycle()
    cut = len(bus.scan())
    imu.configure()
    report([before, [chip[1] for chip in found], started, cut, len(bus.scan())])
"""
    pairs = [("HMC5883L", "MPU-6050"), ("AK8963", "MPU-9250"), ("AK09916", "ICM-20948")]
    assert run(script) == [[[imu, "BMP180"], [mag, imu, "BMP180"], 3, 2, 3] for mag, imu in pairs]


def test_an_mpu_9150_s_compass_is_not_taken_for_an_ak8963(run):
    script = """
bus = wire("mpu9250")
wired[0].registers[0x75] = 0x68
report(on_i2c(bus)[0][1:3])
"""
    assert run(script) == [["AK8975", None]]


def test_an_lsm6dso32_is_told_by_gravity_and_doubt_is_not_guessed_at(run):
    script = f"""
for name, weight in ("lsm6dsox", 1), ("lsm6dso32", 1), ("lsm6dsox", 0.68), ("lsm6dso32", 1.35), ("lsm6dsox", 0):
    world = {WORLD}
    world[3:6] = [0, round(weight * 5.9e6), round(weight * -7.8e6)]
    report(on_i2c(wire(name, world=world))[0][1:])
"""
    usual, doubled, *doubtful = run(script)
    assert (usual[:2], doubled[:2]) == (["LSM6DSOX", "lsm6ds"], ["LSM6DSO32", "lsm6dso32"])
    assert [(family, "keep it still" in remark) for _, family, _, remark in doubtful] == [(None, True)] * 3


def test_an_icm_20948_that_was_left_in_another_bank_is_found(run):
    script = """
bus = wire("icm20948")
wired[0].registers[0x7F] = 0x20
report(on_i2c(bus)[-1][1])
wired[0].registers[0x7F] = 0x20
spi = buses.SPI(wired[0])
report(on_spi(SPIDevice(spi, spi.cs))[0][1])
"""
    assert run(script) == ["ICM-20948"] * 2


def test_a_clock_at_an_imu_s_address_is_neither_used_nor_changed(run):
    script = """
class Clock(chips.Chip):
    address = 0x68
    def _defaults(self):
        self.registers[0], self.registers[3], self.registers[0x7F] = self.identity, 7, 0x20
    def _write(self, register, value):
        self.registers[register] = value

for seconds in 0x23, 0x24:
    clock_chip = Clock(None, seconds)
    before = bytes(clock_chip.registers)
    report([on_i2c(buses.I2C([clock_chip]))[0][2], bytes(clock_chip.registers) == before])
"""
    assert run(script) == [[None, True]] * 2
