"""Fits a user's own driver to what kinf expects of one. `kinf flash` stores it as `ukinf._imu`, `_mag` or `_baro`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VALUES = {"imu": 7, "mag": 3, "baro": 1}  # a scale goes with each three


class Driver:
    def __init__(self, device: "Any", values: "Any", rate: int, role: str) -> None:
        self._device, self._values, self._rate, self._role = device, values, rate, role

    def start(self) -> None:
        """Making the user's object sets its chip up."""
        for k in range(len(self._values)):
            self._values[k] = float("nan")
        driver = __import__("ukinf._" + self._role, None, None, ("Driver",)).Driver(self._device, self._rate)
        count = (VALUES[self._role] + 2) // 3
        self.factors = tuple(float(scale) for scale in getattr(driver, "scales", (1,) * count))
        if len(self.factors) != count:
            raise ValueError("scales must hold %d numbers, not %d" % (count, len(self.factors)))
        self._read, self.configure = driver.read, getattr(driver, "configure", self.start)

    def read(self) -> bool:
        return bool(self._read(self._values))
