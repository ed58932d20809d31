"""BMP180, after Betaflight's driver, with its integer compensation and the trim of the data sheet's example."""

import struct

from .barometer import Barometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PROM_START, CHIP_ID, SOFT_RESET, CTRL_MEAS, ADC_OUT = 0xAA, 0xD0, 0xE0, 0xF4, 0xF6
T_MEASURE, P_MEASURE, CONVERTING = 0x2E, 0x34, 0x20
CONVERSIONS = (4500, 7500, 13500, 25500)

AC1, AC2, AC3, AC4, AC5, AC6, B1, B2, MB, MC, MD = 408, -72, -14383, 32741, 32757, 23153, 6190, 4, -32767, -8711, 2868
TRIM = struct.pack(">hhhHHHhhhhh", AC1, AC2, AC3, AC4, AC5, AC6, B1, B2, MB, MC, MD)


def _b5(counts: int) -> int:
    x1 = (counts - AC6) * AC5 >> 15
    return x1 + int((MC << 11) / (x1 + MD))


class Bmp180(Barometer):
    address = 0x77
    has_spi = False
    typical_temperature, typical_pressure = 23_500, 200_000

    def _celsius(self, counts: int) -> float:
        return _b5(counts) / 160

    def _compensation(self, temperature_counts: int) -> "Any":
        b6 = _b5(temperature_counts) - 4000
        square = b6 * b6 >> 12
        b3 = ((4 * AC1 + (square * B2 >> 11) + (AC2 * b6 >> 11) << 3) + 2) >> 2
        b4 = AC4 * (((AC3 * b6 >> 13) + (B1 * square >> 16) + 2 >> 2) + 32768) >> 15

        def pascals(counts: int) -> int:
            p = (counts - b3) * 12500 // b4
            return p + (((p >> 8) ** 2 * 3038 >> 16) + (-7357 * p >> 16) + 3791 >> 4)

        return pascals

    def _defaults(self) -> None:
        self.registers[CHIP_ID], self.registers[ADC_OUT] = self.identity, 0x80
        for k in range(len(TRIM)):
            self.registers[PROM_START + k] = TRIM[k]

    def _write(self, register: int, value: int) -> None:
        if register == SOFT_RESET and value == 0xB6:
            self.power_cycle()
        elif register == CTRL_MEAS:
            self.registers[CTRL_MEAS], self._elapsed = value, 0

    def _period(self) -> int:
        control = self.registers[CTRL_MEAS]
        return CONVERSIONS[control >> 6] if control == T_MEASURE or control & 0x3F == P_MEASURE else 0

    def _sample(self) -> bool:
        registers, row = self.registers, self._row()
        if registers[CTRL_MEAS] == T_MEASURE:
            counts = self._temperatures[row] << 8
        else:
            lost = 3 - (registers[CTRL_MEAS] >> 6)
            counts = max(0, min(self._pressure_counts(row), 0x7FFFF)) >> lost << lost + 5
        registers[ADC_OUT], registers[ADC_OUT + 1] = counts >> 16, counts >> 8 & 0xFF
        registers[ADC_OUT + 2] = counts & 0xFF
        registers[CTRL_MEAS] &= ~CONVERTING
        return False
