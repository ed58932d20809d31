"""The float64 tilt filter."""

import math
from typing import Any

import numpy as np

from kinf.base.system import System
from kinf.filters.common.reference import Row
from kinf.filters.linear.reference import LinearReference
from kinf.filters.linear.settings import LinearFilterSection


class TiltReference(LinearReference):
    def __init__(self, system: System, settings: LinearFilterSection, axis: int) -> None:
        super().__init__(system, settings)
        self._axis, self._started, self._rate = axis, False, 0.0

    def resume(self, snapshot: Row) -> None:
        super().resume(snapshot)
        self._started, self._rate = bool(snapshot["started"]), float(snapshot["rate"])

    def step(self, row: Row) -> dict[str, Any]:
        turning, (x, y, z) = row["gyro"][self._axis], row["accel"]
        usable = 0 <= row["dt_us"] <= 1_000_000 and abs(turning) < 1e3
        up = complex(-z, x if self._axis else -y)
        seen = np.angle(up) if 2 < abs(up) < 1e4 else math.nan
        if usable and not self._started and not math.isnan(seen):
            self.x, self._started = np.array([seen, self.x[1]]), True
        seen += turning * row["dt_us"] / 2e6 if usable else 0
        inputs = {**row, "dt": row["dt_us"] / 1e6 if usable else -1, "u": np.array([turning])}
        outputs = self.advance(
            inputs, np.array([self.x[0] + math.remainder(seen - self.x[0], math.tau)]), self.system.R
        )
        self.x[0] = outputs["x"][0] = math.remainder(self.x[0], math.tau)
        self._rate = turning - self.x[1] if usable else self._rate
        return outputs | {"rate": self._rate}
