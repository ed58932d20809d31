"""BMI160, after Betaflight's driver, for the example of a user's own driver. It has no thermometer or ready pin."""

from .chip import ACCEL, DEGREE_PER_SECOND, GYRO, Chip, G, unit

CHIPID, PMU_STAT, GYR_DATA, ACC_DATA, STATUS = 0x00, 0x03, 0x0C, 0x12, 0x1B
ACC_CONF, ACC_RANGE, GYR_CONF, GYR_RANGE, CMD = 0x40, 0x41, 0x42, 0x43, 0x7E
WAKINGS = {0x11: 0x10, 0x15: 0x04}  # a command, and the bit of PMU_STAT that it sets
BOTH_NORMAL, ACC_READY, GYR_READY = 0x14, 0x80, 0x40

GYRO_UNITS = [unit(2000 / 2**k / 32768 * DEGREE_PER_SECOND) for k in range(8)]
ACCEL_UNITS = {code: unit(g / 32768 * G) for code, g in ((0x03, 2), (0x05, 4), (0x08, 8), (0x0C, 16))}


class Bmi160(Chip):
    address = 0x69
    has_spi = False

    def _defaults(self) -> None:
        registers = self.registers
        registers[CHIPID], registers[ACC_RANGE] = self.identity, 0x03
        registers[ACC_CONF] = registers[GYR_CONF] = 0x28

    def _read(self, register: int) -> int:
        if GYR_DATA <= register < ACC_DATA + 6:
            self.registers[STATUS] &= ~(GYR_READY if register < ACC_DATA else ACC_READY)
        return self.registers[register]

    def _write(self, register: int, value: int) -> None:
        if register == CMD:
            self.registers[PMU_STAT] |= WAKINGS.get(value, 0)
        elif register >= ACC_CONF:
            self.registers[register] = value

    def _period(self) -> int:
        return 2_560_000 >> (self.registers[GYR_CONF] & 15) if self.registers[PMU_STAT] == BOTH_NORMAL else 0

    def _sample(self) -> bool:
        registers = self.registers
        self._put_vector(GYR_DATA, GYRO, GYRO_UNITS[registers[GYR_RANGE] & 7], False)
        self._put_vector(ACC_DATA, ACCEL, ACCEL_UNITS.get(registers[ACC_RANGE], ACCEL_UNITS[0x03]), False)
        registers[STATUS] = ACC_READY | GYR_READY
        return False
