"""BMP388 and BMP390, after the drivers of ArduPilot and Betaflight. It has the trim of Betaflight's unit test."""

import struct

from .barometer import Barometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ID, ERR, STATUS, PRESS, TEMP, PWR_CTRL, OSR, ODR, CONFIG, CAL_T, CMD = 0, 2, 3, 4, 7, 0x1B, 0x1C, 0x1D, 0x1F, 0x31, 0x7E
COMMAND_READY, PRESS_READY, TEMP_READY, CONFIG_ERROR, NORMAL = 0x10, 0x20, 0x40, 0x04, 3

T1, T2, T3 = 27772, 18638, -10
P1, P2, P3, P4, P5, P6, P7, P8, P9, P10, P11 = 878, -2023, 35, 0, 24476, 30501, -13, -10, 16545, 21, -60
TRIM = struct.pack("<HHbhhbbHHbbhbb", T1, T2, T3, P1, P2, P3, P4, P5, P6, P7, P8, P9, P10, P11)


class Bmp388(Barometer):
    address = 0x77
    spi_padding = True
    typical_temperature, typical_pressure = 8_500_000, 7_000_000

    def _celsius(self, counts: int) -> float:
        above = counts - 256.0 * T1
        return above * T2 / 2.0**30 + above**2 * T3 / 2.0**48

    def _compensation(self, temperature_counts: int) -> "Any":
        t = self._celsius(temperature_counts)
        offset = P5 * 8 + P6 / 64 * t + P7 / 256 * t**2 + P8 / 32768 * t**3
        slope = (P1 - 16384) / 2.0**20 + (P2 - 16384) / 2.0**29 * t + P3 / 2.0**32 * t**2 + P4 / 2.0**37 * t**3
        square, cube = (P9 + P10 * t) / 2.0**48, P11 / 2.0**65
        return lambda counts: offset + counts * (slope + counts * (square + counts * cube))

    def _defaults(self) -> None:
        self.registers[ID], self.registers[STATUS] = self.identity, COMMAND_READY
        self.registers[PRESS + 2] = self.registers[TEMP + 2] = 0x80
        for k in range(len(TRIM)):
            self.registers[CAL_T + k] = TRIM[k]

    def _read(self, register: int) -> int:
        if PRESS <= register < TEMP + 3:
            self.registers[STATUS] &= ~(PRESS_READY if register < TEMP else TEMP_READY)
        return self.registers[register]

    def _write(self, register: int, value: int) -> None:
        if register == CMD and value == 0xB6:
            self.power_cycle()
        elif PWR_CTRL <= register <= CONFIG:
            self.registers[register] = value

    def _period(self) -> int:
        """A measurement that does not fit in the period is an error, and none is made."""
        registers = self.registers
        mode, period = registers[PWR_CTRL] >> 4 & 3, 5000 << min(registers[ODR], 17)
        measuring = 939 + (2000 << (registers[OSR] & 7)) + (2000 << (registers[OSR] >> 3 & 7))
        if mode == NORMAL and measuring > period:
            registers[ERR] = CONFIG_ERROR
            return 0
        return period if mode == NORMAL else measuring if mode else 0

    def _put_reading(self, register: int, counts: int, ready: int) -> None:
        for k in range(3):
            self.registers[register + k] = min(counts, 0xFFFFFF) >> 8 * k & 0xFF
        self.registers[STATUS] |= ready

    def _sample(self) -> bool:
        control, row = self.registers[PWR_CTRL], self._row()
        if control & 1:
            self._put_reading(PRESS, self._pressure_counts(row), PRESS_READY)
        if control & 2:
            self._put_reading(TEMP, self._temperatures[row], TEMP_READY)
        if control >> 4 & 3 != NORMAL:
            self.registers[PWR_CTRL] = control & 3
        return False
