"""QMI8658, after FastIMU, with both sensors on. It starts big-endian, and without address increment."""

from .chip import ACCEL, DEGREE_PER_SECOND, GYRO, TEMPERATURE, Chip, G, unit

WHO_AM_I, CTRL1, CTRL2, CTRL3, CTRL7, CTRL9 = 0x00, 0x02, 0x03, 0x04, 0x08, 0x0A
STATUS0, TEMP_L, AX_L, GX_L, RESET = 0x2E, 0x33, 0x35, 0x3B, 0x60
AUTO_INCREMENT, BIG_ENDIAN, INT2_ENABLE, NO_READY_PIN = 0x40, 0x20, 0x10, 0x20

GYRO_UNITS = [unit((16 << k) / 32768 * DEGREE_PER_SECOND) for k in range(8)]
ACCEL_UNITS = [unit((2 << k) / 32768 * G) for k in range(4)]
PERIODS = [round(1e6 / 7174.4 * 2**k) for k in range(9)] + [0] * 7


class Qmi8658(Chip):
    address = 0x6B
    cleared_by_reading = STATUS0

    def _defaults(self) -> None:
        self.registers[WHO_AM_I], self.registers[CTRL1] = self.identity, BIG_ENDIAN

    def _point(self, register: int, spi: bool) -> None:
        self._pointer, self._increment = register, bool(self.registers[CTRL1] & AUTO_INCREMENT)

    def _write(self, register: int, value: int) -> None:
        if register == RESET:
            self.power_cycle()
        elif CTRL1 <= register <= CTRL9:
            self.registers[register] = value

    def _period(self) -> int:
        return PERIODS[self.registers[CTRL3] & 15] if self.registers[CTRL7] & 3 == 3 else 0

    def _sample(self) -> bool:
        registers = self.registers
        big_endian = bool(registers[CTRL1] & BIG_ENDIAN)
        self._put_vector(AX_L, ACCEL, ACCEL_UNITS[registers[CTRL2] >> 4 & 3], big_endian)
        self._put_vector(GX_L, GYRO, GYRO_UNITS[registers[CTRL3] >> 4 & 7], big_endian)
        self._put(TEMP_L, self.world[TEMPERATURE] * 256 // 100, big_endian)
        registers[STATUS0] = 3
        return bool(registers[CTRL1] & INT2_ENABLE and not registers[CTRL7] & NO_READY_PIN)
