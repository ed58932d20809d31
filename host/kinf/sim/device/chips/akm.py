"""AK8963, after Linux's inv_mpu_magn, and AK09916, after PX4's registers. Each lies turned in its IMU's package."""

from array import array

from .chip import FIELD, Chip

DRDY, DOR, HOFL, SINGLE, FUSE_ROM, BITM, ASAX = 0x01, 0x02, 0x08, 0x01, 0x0F, 0x10, 0x10
LIMIT = 4_912_000  # nT, for the three axes together


class Akm(Chip):
    address = 0x0C
    has_spi = False
    st1: int
    st2: int
    cntl: int
    periods: dict
    turned: tuple  # the world's axis and sign for each of its own, inside its IMU
    adjustments = (128, 128, 128)

    def __init__(self, world: array, identity: int, built_in: bool = False) -> None:
        self._axes = self.turned if built_in else ((0, 1), (1, 1), (2, 1))
        super().__init__(world, identity)

    def _defaults(self) -> None:
        self.registers[0], self.registers[1], self._protected = 0x48, self.identity, False

    def _read(self, register: int) -> int:
        """From the first read of a sample until that of ST2, no new one comes in."""
        if self.st1 < register <= self.st2:
            self.registers[self.st1], self._protected = 0, register != self.st2
        return self.registers[register]

    def _write(self, register: int, value: int) -> None:
        if register == self.cntl + 1 and value & 1:
            self.power_cycle()
        elif register == self.cntl and not (value & 15 and self.registers[register] & 15):  # only by way of power-down
            self.registers[register], self._protected, self._elapsed = value, False, 0

    def _period(self) -> int:
        return int(self.periods.get(self.registers[self.cntl] & 15, 0))

    def _nanotesla(self) -> int:
        return 150

    def _sample(self) -> bool:
        registers, total = self.registers, 0
        if self._protected:
            return False
        for axis in range(3):
            source, sign = self._axes[axis]
            field = sign * max(-LIMIT, min(self.world[FIELD + source], LIMIT))
            count = self._nanotesla() * (self.adjustments[axis] + 128) // 2
            self._put(self.st1 + 1 + 2 * axis, (field * 128 + count // 2) // count, False)
            total += abs(field)
        registers[self.st2] = registers[self.cntl] & BITM | (HOFL if total >= LIMIT else 0)
        registers[self.st1] = DRDY | DOR if registers[self.st1] else DRDY
        if registers[self.cntl] & 15 == SINGLE:
            registers[self.cntl] &= BITM
        return False


class Ak8963(Akm):
    st1, st2, cntl = 0x02, 0x09, 0x0A
    periods = {SINGLE: 7200, 2: 125_000, 6: 10_000}  # noqa: RUF012
    turned = (1, 1), (0, 1), (2, -1)
    adjustments = (176, 179, 165)

    def _read(self, register: int) -> int:
        if ASAX <= register < ASAX + 3 and self.registers[self.cntl] & 15 == FUSE_ROM:
            return self.adjustments[register - ASAX]
        return Akm._read(self, register)

    def _nanotesla(self) -> int:
        return 150 if self.registers[self.cntl] & BITM else 600


class Ak09916(Akm):
    st1, st2, cntl = 0x10, 0x18, 0x31
    periods = {SINGLE: 7200, 2: 100_000, 4: 50_000, 6: 20_000, 8: 10_000}  # noqa: RUF012
    turned = (0, 1), (1, -1), (2, -1)
