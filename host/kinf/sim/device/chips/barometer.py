"""What the BMP180 and BMP388 share: a compensation that is run backwards, into tables, when the model is made.

The chip's own temperature moves in steps of 5 °C, so that only pressure needs interpolating.
"""

from array import array

from .chip import PRESSURE, TEMPERATURE, Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

COLDEST, WARMEST, WARMER = -4000, 8500, 500
LOWEST_PRESSURE, PRESSURE_BITS, PRESSURES = 1_500_000, 18, 42


def _solve(function: "Any", wanted: float, low: int, high: int) -> int:
    """By the secant method, in whole counts."""
    at_low, at_high = function(low), function(high)
    for _ in range(8):
        if at_low == at_high or abs(high - low) < 64:
            break
        low, at_low, high = high, at_high, high + round((wanted - at_high) * (high - low) / (at_high - at_low))
        at_high = function(high)
    return high


class Barometer(Chip):
    typical_temperature: int  # in counts, as is the next
    typical_pressure: int

    def __init__(self, world: array, identity: int) -> None:
        super().__init__(world, identity)
        self._temperatures, self._pressures = array("i"), array("i")
        for hundredths in range(COLDEST, WARMEST + 1, WARMER):
            usual, counts = self.typical_temperature, self.typical_pressure
            warmth = _solve(self._celsius, hundredths / 100, usual + usual // 8, usual)
            self._temperatures.append(warmth)
            compensation = self._compensation(warmth)
            for k in range(PRESSURES + 1):
                pascals = (LOWEST_PRESSURE + (k << PRESSURE_BITS)) / 100
                counts = _solve(compensation, pascals, counts + 20_000, counts)
                self._pressures.append(counts)

    def _celsius(self, counts: int) -> float:
        raise NotImplementedError

    def _compensation(self, temperature_counts: int) -> "Any":
        """A function from the pressure's counts to pascals."""
        raise NotImplementedError

    def _row(self) -> int:
        return (max(COLDEST, min(self.world[TEMPERATURE], WARMEST)) - COLDEST + WARMER // 2) // WARMER

    def _pressure_counts(self, row: int) -> int:
        above = max(0, min(self.world[PRESSURE], LOWEST_PRESSURE + (PRESSURES << PRESSURE_BITS) - 1) - LOWEST_PRESSURE)
        at = row * (PRESSURES + 1) + (above >> PRESSURE_BITS)
        low: int = self._pressures[at]
        rise: int = self._pressures[at + 1] - low
        return low + (rise * (above >> 9 & 511) + (rise * (above & 511) >> 9) + 256 >> 9)
