"""A driver of your own, for a chip that kinf lacks: Bosch's BMI160, on I²C. bmi160.toml puts it to use."""

import math
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CHIP_ID, GYRO_DATA, STATUS, CMD = 0x00, 0x0C, 0x1B, 0x7E
ACCEL_CONFIG, ACCEL_RANGE, GYRO_CONFIG, GYRO_RANGE = 0x40, 0x41, 0x42, 0x43
START_ACCEL, START_GYRO, GYRO_READY, FILTERED, SIXTEEN_G, DEGREES_2000 = 0x11, 0x15, 0x40, 0x20, 0x0C, 0x00


class Driver:
    # From what read() writes, to rad/s, m/s² and °C. kinf multiplies, since a float made here would allocate.
    scales = (math.radians(2000) / 32768, 16 * 9.80665 / 32768, 1)

    def __init__(self, device: "Any", rate: int) -> None:
        if device.read(CHIP_ID) != 0xD1:
            raise OSError("the chip at this address is not a BMI160")
        self.device, self.raw = device, bytearray(12)
        self.rate_code = 6 + sum(25 << k < rate for k in range(6))  # 6 is 25 Hz, and each step doubles it
        self.configure()

    def configure(self) -> None:
        """kinf calls this again when the chip falls silent, as it does after a power cut."""
        self.device.write(CMD, START_ACCEL)
        time.sleep_ms(5)
        self.device.write(CMD, START_GYRO)
        time.sleep_ms(100)
        self.device.write(ACCEL_RANGE, SIXTEEN_G)
        self.device.write(GYRO_RANGE, DEGREES_2000)
        self.device.write(ACCEL_CONFIG, FILTERED | self.rate_code)
        self.device.write(GYRO_CONFIG, FILTERED | self.rate_code)

    def read(self, values: "Any") -> bool:
        """The gyro's x, y and z, then the accelerometer's. values[6] would take a temperature."""
        if not self.device.read(STATUS) & GYRO_READY:
            return False
        raw = self.raw
        self.device.read_into(GYRO_DATA, raw)
        for k in range(6):
            values[k] = ((raw[2 * k + 1] << 8 | raw[2 * k]) ^ 0x8000) - 0x8000
        return True
