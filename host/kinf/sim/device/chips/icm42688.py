"""Register bank 0 of the ICM-42688-P, after Linux's inv_icm42600. Both sensors sample on the gyro's clock."""

from .chip import ACCEL, DEGREE_PER_SECOND, GYRO, TEMPERATURE, Chip, G, unit

DEVICE_CONFIG, INT_CONFIG = 0x11, 0x14
TEMP_DATA, ACCEL_DATA_X, GYRO_DATA_X, INT_STATUS = 0x1D, 0x1F, 0x25, 0x2D
INTF_CONFIG0, INTF_CONFIG1, PWR_MGMT0, GYRO_CONFIG0, ACCEL_CONFIG0 = 0x4C, 0x4D, 0x4E, 0x4F, 0x50
INT_CONFIG1, INT_SOURCE0, WHOAMI = 0x64, 0x65, 0x75
SOFT_RESET, DATA_RDY, RESET_DONE, SENSOR_DATA_ENDIAN, ASYNC_RESET = 0x01, 0x08, 0x10, 0x10, 0x10
INT1_ACTIVE_HIGH, INT1_PUSH_PULL, INT1_LATCHED = 0x01, 0x02, 0x04
DATA_INVALID = -32768

GYRO_UNITS = [unit(2000 / 2**k / 32768 * DEGREE_PER_SECOND) for k in range(8)]
ACCEL_UNITS = [unit(16 / 2**k / 32768 * G) for k in range(4)]
PERIODS = (0, 31, 62, 125, 250, 500, 1000, 5000, 10000, 20000, 40000, 80000, 0, 0, 0, 2000)


class Icm42688(Chip):
    address = 0x68
    cleared_by_reading = INT_STATUS

    def _defaults(self) -> None:
        registers = self.registers
        registers[WHOAMI] = self.identity
        registers[INTF_CONFIG0], registers[INTF_CONFIG1] = 0x30, 0x91
        registers[GYRO_CONFIG0] = registers[ACCEL_CONFIG0] = 0x06
        registers[INT_STATUS] = registers[INT_SOURCE0] = RESET_DONE
        registers[INT_CONFIG1] = ASYNC_RESET
        for word in range(7):
            self._put(TEMP_DATA + 2 * word, DATA_INVALID, True)

    def _write(self, register: int, value: int) -> None:
        if register == DEVICE_CONFIG and value & SOFT_RESET:
            self.power_cycle()
        elif register != WHOAMI and not TEMP_DATA <= register <= INT_STATUS:
            self.registers[register] = value

    def _period(self) -> int:
        modes = self.registers[PWR_MGMT0]
        if modes & 0x0C == 0x0C:
            return PERIODS[self.registers[GYRO_CONFIG0] & 15]
        return PERIODS[self.registers[ACCEL_CONFIG0] & 15] if modes & 0x02 else 0

    def _sample(self) -> bool:
        registers = self.registers
        big_endian = bool(registers[INTF_CONFIG0] & SENSOR_DATA_ENDIAN)
        if registers[PWR_MGMT0] & 0x0C == 0x0C:
            self._put_vector(GYRO_DATA_X, GYRO, GYRO_UNITS[registers[GYRO_CONFIG0] >> 5], big_endian, -32766)
        if registers[PWR_MGMT0] & 0x02:
            self._put_vector(ACCEL_DATA_X, ACCEL, ACCEL_UNITS[registers[ACCEL_CONFIG0] >> 5 & 3], big_endian, -32766)
        self._put(TEMP_DATA, (self.world[TEMPERATURE] - 2500) * 13248 // 10000, big_endian)
        held_high = registers[INT_CONFIG] & INT1_LATCHED and registers[INT_STATUS] & DATA_RDY
        registers[INT_STATUS] |= DATA_RDY
        driven = registers[INT_CONFIG] & INT1_ACTIVE_HIGH and registers[INT_CONFIG] & INT1_PUSH_PULL
        working = driven and not registers[INT_CONFIG1] & ASYNC_RESET
        return bool(registers[INT_SOURCE0] & DATA_RDY and working and not held_high)
