"""Finds the chips that an identity register alone does not show. Unlike `identify`, it changes their settings."""

import struct

from ukinf.drivers.bus import Device, I2CDevice
from ukinf.drivers.identify import identify, identify_spi
from ukinf.runtime.clock import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Wake the chip, stop its own bus master, and join the bus behind it to ours.
_BYPASS = {"mpu6050": ((0x6B, 1), (0x6A, 0), (0x37, 2)), "icm20948": ((0x06, 1), (0x03, 0), (0x0F, 2))}
_UNSURE = "or an LSM6DSO32, which only gravity tells apart, but it reads %.2f to %.2f g: keep it still"


def _leave_bank(device: Device) -> None:
    """An ICM-20948 shows its identity only in the first of its banks of registers."""
    bank = device.read(0x7F)
    if bank in (0x10, 0x20, 0x30):
        device.write(0x7F, 0)
        if device.read(0x00) != 0xEA:  # so it was some other chip's setting
            device.write(0x7F, bank)


def _confirm(device: Device, finding: tuple) -> tuple:
    """A clock at 0x68 has its seconds where a BMI270 has its identity, and a weekday where that has a ready bit."""
    if finding[1] == "BMI270" and not device.read(0x03) & 0x10:
        return finding[0], "unknown", None, None, "perhaps a clock"
    return _weigh(device, finding) if finding[1] == "LSM6DSOX" else finding


def _weigh(device: Device, finding: tuple) -> tuple:
    """An LSM6DSO32 passes for an LSM6DSOX that reads half."""
    for register, value in (0x12, 0x44), (0x10, 0x48):  # whole words; 104 Hz, and 4 g on an LSM6DSOX
        device.write(register, value)
    sleep_ms(60)
    raw, weights = bytearray(6), []
    for _ in range(20):
        sleep_ms(10)
        device.read_into(0x28, raw)
        weights.append(sum(count * count for count in struct.unpack("<3h", raw)) ** 0.5 * 0.122e-3)
    weights.sort()
    low, high = weights[5], weights[14]
    if low > 0.75 and high < 1.5:
        return finding
    if low > 0.35 and high < 0.65:
        return finding[0], "LSM6DSO32", "lsm6dso32", "imu", ""
    return finding[0], finding[1], None, "imu", _UNSURE % (low, high)


def on_i2c(i2c: "Any") -> list[tuple]:
    for address, _, _, role, _ in identify(i2c):
        if address in (0x68, 0x69) and not role:
            try:
                _leave_bank(I2CDevice(i2c, address))
            except OSError:
                pass
    for address, _, family, _, _ in identify(i2c):
        for register, value in _BYPASS.get(family, ()):
            I2CDevice(i2c, address).write(register, value)
            sleep_ms(10)
    found = [_confirm(I2CDevice(i2c, finding[0]), finding) for finding in identify(i2c)]
    names = [finding[1] for finding in found]
    if "MPU-6050" in names and "AK8963" in names and "MPU-9250" not in names and "MPU-9255" not in names:
        found[names.index("AK8963")] = 0x0C, "AK8975", None, "mag", "in an MPU-9150: kinf has no driver for it"
    return found


def on_spi(device: Device) -> list[tuple]:
    if identify_spi(device) is None:
        device.padded = False
        _leave_bank(device)
    finding = identify_spi(device)
    return [_confirm(device, finding)] if finding else []
