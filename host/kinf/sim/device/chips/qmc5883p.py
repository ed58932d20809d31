"""QMC5883P, after SensorLib. What its signs are before their register is set is not known: here y and z are negated."""

from .chip import FIELD, GAUSS, Chip, unit

CHIP_ID, LSB_DX, STAT, CMD1, CMD2, SIGN = 0x00, 0x01, 0x09, 0x0A, 0x0B, 0x29
DRDY, SOFT_RST, SINGLE = 0x01, 0x80, 2

UNITS = [unit(GAUSS / counts) for counts in (1000, 2500, 3750, 15000)]
PERIODS = (100_000, 20_000, 10_000, 5_000)


class Qmc5883p(Chip):
    address = 0x2C
    has_spi = False
    cleared_by_reading = STAT

    def _defaults(self) -> None:
        self.registers[CHIP_ID] = self.identity

    def _write(self, register: int, value: int) -> None:
        if register == CMD2 and value & SOFT_RST:
            self.power_cycle()
        elif register >= CMD1:
            self.registers[register] = value

    def _period(self) -> int:
        return PERIODS[self.registers[CMD1] >> 2 & 3] if self.registers[CMD1] & 3 else 0

    def _sample(self) -> bool:
        registers = self.registers
        for axis in range(3):
            counts = self._counts(FIELD + axis, UNITS[registers[CMD2] >> 2 & 3])
            self._put(LSB_DX + 2 * axis, -counts if axis and registers[SIGN] != 6 else counts, False)
        registers[STAT] = DRDY
        if registers[CMD1] & 3 == SINGLE:
            registers[CMD1] &= ~3
        return False
