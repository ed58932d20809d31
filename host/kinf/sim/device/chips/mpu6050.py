"""MPU-6050, MPU-6500 and MPU-9250, after InvenSense's motion driver and Linux's inv_mpu6050."""

from .chip import ACCEL, DEGREE_PER_SECOND, GYRO, TEMPERATURE, Chip, G, unit

RATE_DIV, LPF, GYRO_CFG, ACCEL_CFG = 0x19, 0x1A, 0x1B, 0x1C
INT_PIN_CFG, INT_ENABLE, INT_STATUS = 0x37, 0x38, 0x3A
RAW_ACCEL, TEMP, RAW_GYRO = 0x3B, 0x41, 0x43
PWR_MGMT_1, WHO_AM_I = 0x6B, 0x75
BIT_RESET, BIT_SLEEP, BIT_ACTL, BIT_LATCH_EN, BIT_DATA_RDY = 0x80, 0x40, 0x80, 0x20, 0x01

GYRO_UNITS = [unit(DEGREE_PER_SECOND / counts) for counts in (131, 65.5, 32.8, 16.4)]
ACCEL_UNITS = [unit(G / counts) for counts in (16384, 8192, 4096, 2048)]


class Mpu6050(Chip):
    address = 0x68
    cleared_by_reading = INT_STATUS

    def _defaults(self) -> None:
        self._is_6050 = self.identity == 0x68
        self.has_spi = not self._is_6050
        self.registers[WHO_AM_I] = self.identity
        self.registers[PWR_MGMT_1] = BIT_SLEEP if self._is_6050 else 0x01  # the later chips start awake

    def _write(self, register: int, value: int) -> None:
        if register == PWR_MGMT_1 and value & BIT_RESET:
            self.power_cycle()
        elif register != WHO_AM_I and not INT_STATUS <= register < RAW_GYRO + 6:
            self.registers[register] = value

    def _period(self) -> int:
        registers = self.registers
        if registers[PWR_MGMT_1] & BIT_SLEEP:
            return 0
        if 0 < registers[LPF] & 7 < 7:
            return 1000 * (1 + registers[RATE_DIV])
        return 125 * (1 + registers[RATE_DIV]) if self._is_6050 else 125

    def _sample(self) -> bool:
        registers, temperature = self.registers, self.world[TEMPERATURE]
        self._put_vector(RAW_ACCEL, ACCEL, ACCEL_UNITS[registers[ACCEL_CFG] >> 3 & 3], True)
        self._put_vector(RAW_GYRO, GYRO, GYRO_UNITS[registers[GYRO_CFG] >> 3 & 3], True)
        if self._is_6050:
            self._put(TEMP, (temperature - 3500) * 340 // 100 - 521, True)
        else:
            self._put(TEMP, temperature * 33387 // 10000 - 7011, True)
        held_high = registers[INT_PIN_CFG] & BIT_LATCH_EN and registers[INT_STATUS]
        # The flag is set even with the interrupt off: the harder case for a driver whose chip has lost power.
        registers[INT_STATUS] = BIT_DATA_RDY
        return bool(registers[INT_ENABLE] & BIT_DATA_RDY and not registers[INT_PIN_CFG] & BIT_ACTL and not held_high)
