"""ICM-20948, after PX4 and FastIMU. Its register file holds bank 0, then bank 2."""

from array import array

from .akm import Ak09916
from .chip import ACCEL, GYRO, TEMPERATURE, Chip
from .mpu6050 import ACCEL_UNITS, GYRO_UNITS

WHO_AM_I, USER_CTRL, PWR_MGMT_1, INT_PIN_CFG, INT_ENABLE_1, INT_STATUS_1 = 0x00, 0x03, 0x06, 0x0F, 0x11, 0x1A
ACCEL_OUT, GYRO_OUT, TEMP_OUT, REG_BANK_SEL = 0x2D, 0x33, 0x39, 0x7F
GYRO_SMPLRT_DIV, GYRO_CONFIG_1, ACCEL_CONFIG = 0x80, 0x81, 0x94
DEVICE_RESET, SLEEP, I2C_MST_EN, BYPASS_EN, ACTIVE_LOW_OR_LATCHED, FCHOICE = 0x80, 0x40, 0x20, 0x02, 0xA0, 0x01
UNMODELLED = 0xFF


class Icm20948(Chip):
    address = 0x69
    cleared_by_reading = INT_STATUS_1

    def __init__(self, world: array, identity: int) -> None:
        super().__init__(world, identity)
        self.behind = Ak09916(world, 0x09, True)

    def bypassing(self) -> bool:
        return bool(self.registers[INT_PIN_CFG] & BYPASS_EN and not self.registers[USER_CTRL] & I2C_MST_EN)

    def _defaults(self) -> None:
        self.registers[WHO_AM_I], self.registers[PWR_MGMT_1] = self.identity, SLEEP | 1
        self.registers[GYRO_CONFIG_1] = self.registers[ACCEL_CONFIG] = FCHOICE

    def _banked(self, register: int) -> int:
        bank = self.registers[REG_BANK_SEL] >> 4 & 3
        return register if not bank or register == REG_BANK_SEL else register | 0x80 if bank == 2 else UNMODELLED

    def _read(self, register: int) -> int:
        return Chip._read(self, self._banked(register))

    def _write(self, register: int, value: int) -> None:
        register = self._banked(register)
        if register == PWR_MGMT_1 and value & DEVICE_RESET:
            self.power_cycle()
        elif register != WHO_AM_I and register != UNMODELLED and not INT_STATUS_1 <= register < TEMP_OUT + 2:
            self.registers[register] = value

    def _period(self) -> int:
        registers = self.registers
        if registers[PWR_MGMT_1] & SLEEP:
            return 0
        return 909 * (1 + registers[GYRO_SMPLRT_DIV]) if registers[GYRO_CONFIG_1] & FCHOICE else 111

    def _sample(self) -> bool:
        registers = self.registers
        self._put_vector(ACCEL_OUT, ACCEL, ACCEL_UNITS[registers[ACCEL_CONFIG] >> 1 & 3], True)
        self._put_vector(GYRO_OUT, GYRO, GYRO_UNITS[registers[GYRO_CONFIG_1] >> 1 & 3], True)
        self._put(TEMP_OUT, (self.world[TEMPERATURE] - 2100) * 33387 // 10000, True)
        registers[INT_STATUS_1] = 1
        return bool(registers[INT_ENABLE_1] & 1 and not registers[INT_PIN_CFG] & ACTIVE_LOW_OR_LATCHED)
