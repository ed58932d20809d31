"""BMP280, and the BME280 without its humidity, after Bosch's BMP2 API. It has the trim of the data sheet's example.

A reading is Bosch's compensation run backwards. That needs floats, so it is tabulated once and then interpolated.
"""

import math
import struct
from array import array

from .chip import PRESSURE, TEMPERATURE, Chip

DIG_T1, CHIP_ID, SOFT_RESET, STATUS = 0x88, 0xD0, 0xE0, 0xF3
CTRL_MEAS, CONFIG, PRES_MSB, TEMP_MSB = 0xF4, 0xF5, 0xF7, 0xFA
SOFT_RESET_CMD, MEAS_ONGOING, POWERMODE_NORMAL, SKIPPED = 0xB6, 0x08, 0x03, 0x80000
STANDBY = (500, 62_500, 125_000, 250_000, 500_000, 1_000_000, 2_000_000, 4_000_000)
BME280_ID, BME280_LAST_STANDBYS = 0x60, (10_000, 20_000)

T1, T2, T3 = 27504, 26435, -1000
P1, P2, P3, P4, P5, P6, P7, P8, P9 = 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000
TRIM = struct.pack("<HhhHhhhhhhhh", T1, T2, T3, P1, P2, P3, P4, P5, P6, P7, P8, P9)
COLDEST, WARMEST, HIGHEST_PRESSURE = -4000, 8500, 12_000_000
TEMPERATURE_BITS, PRESSURE_BITS = 7, 16  # of the tables' steps


def _root(a: float, b: float, c: float) -> float:
    """The x nearest zero with a x² + b x = c."""
    return 2 * c / (b + math.sqrt(b * b + 4 * a * c))


def _at_temperature(hundredths: int) -> tuple[float, float, float]:
    """The temperature's counts, the pressure's counts in a vacuum, and its counts for each 0.01 Pa, times 2²⁴."""
    t_fine = hundredths * 51.2
    var1 = t_fine / 2 - 64000
    var2 = (var1 * var1 * P6 / 32768 + var1 * P5 * 2) / 4 + P4 * 65536
    divisor = (1 + (P3 * var1 * var1 / 524288 + P2 * var1) / 524288 / 32768) * P1
    return (_root(T3 / 64, T2, t_fine) + T1 / 1024) * 16384, 1048576 - var2 / 4096, divisor / 625000 * 2**24


def _bend(hundredths: int) -> float:
    """What to add to a true pressure to undo the compensation's last, quadratic step."""
    return 100 * _root(P9 / 2147483648 / 16, 1 + P8 / 32768 / 16, hundredths / 100 - P7 / 16) - hundredths


def _between(table: array, x: int, bits: int) -> int:
    low: int = table[x >> bits]
    rise: int = table[(x >> bits) + 1] - low
    return low + (rise * (x & (1 << bits) - 1) + (1 << bits - 1) >> bits)


class Bmp280(Chip):
    address = 0x76

    def __init__(self, world: array, identity: int) -> None:
        super().__init__(world, identity)
        temperatures = range(COLDEST, WARMEST + (1 << TEMPERATURE_BITS), 1 << TEMPERATURE_BITS)
        self._temperatures, self._vacuum, self._gain = (
            array("i", (round(_at_temperature(t)[column]) for t in temperatures)) for column in range(3)
        )
        pressures = range(0, HIGHEST_PRESSURE + (1 << PRESSURE_BITS), 1 << PRESSURE_BITS)
        self._bends = array("i", (round(_bend(p)) for p in pressures))

    def _defaults(self) -> None:
        self.registers[CHIP_ID] = self.identity
        for k in range(len(TRIM)):
            self.registers[DIG_T1 + k] = TRIM[k]
        self._put_reading(PRES_MSB, 0, 0)
        self._put_reading(TEMP_MSB, 0, 0)

    def _point(self, register: int, spi: bool) -> None:
        self._pointer = register | 0x80 if spi else register

    def _write(self, register: int, value: int) -> None:
        if register == SOFT_RESET and value == SOFT_RESET_CMD:
            self.power_cycle()
        elif register == CONFIG:
            self.registers[CONFIG] = value
        elif register == CTRL_MEAS:
            self.registers[CTRL_MEAS] = value
            self.registers[STATUS] = MEAS_ONGOING if 0 < value & 3 < POWERMODE_NORMAL else 0
            self._elapsed = 0

    def _period(self) -> int:
        control, standby = self.registers[CTRL_MEAS], self.registers[CONFIG] >> 5
        if not control & 3:
            return 0
        conversions = (1 << min(control >> 5, 5) >> 1) + (1 << min(control >> 2 & 7, 5) >> 1)
        measuring = 1500 + 2000 * conversions
        if control & 3 != POWERMODE_NORMAL:
            return measuring
        is_short = self.identity == BME280_ID and standby >= 6
        return measuring + (BME280_LAST_STANDBYS[standby - 6] if is_short else STANDBY[standby])

    def _put_reading(self, register: int, counts: int, oversampling: int) -> None:
        """Sixteen bits, and one more for each doubling."""
        lost = max(5 - oversampling, 0)
        counts = max(0, min(counts + (1 << lost >> 1), 0xFFFFF)) >> lost << lost if oversampling else SKIPPED
        self.registers[register] = counts >> 12
        self.registers[register + 1] = counts >> 4 & 0xFF
        self.registers[register + 2] = counts << 4 & 0xF0

    def _sample(self) -> bool:
        control = self.registers[CTRL_MEAS]
        t = max(COLDEST, min(self.world[TEMPERATURE], WARMEST)) - COLDEST
        p = max(0, min(self.world[PRESSURE], HIGHEST_PRESSURE))
        p += _between(self._bends, p, PRESSURE_BITS)
        gain = _between(self._gain, t, TEMPERATURE_BITS)
        fall = ((((p & 0xFF) * gain >> 8) + (p >> 8 & 0xFF) * gain >> 8) + (p >> 16) * gain + 0x80) >> 8  # p gain / 2²⁴
        self._put_reading(PRES_MSB, _between(self._vacuum, t, TEMPERATURE_BITS) - fall, control >> 2 & 7)
        self._put_reading(TEMP_MSB, _between(self._temperatures, t, TEMPERATURE_BITS), control >> 5)
        if control & 3 != POWERMODE_NORMAL:
            self.registers[CTRL_MEAS], self.registers[STATUS] = control & ~3, 0
        return False
