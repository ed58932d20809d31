"""The names of what the attitude filter puts out."""

import numpy as np

from kinf.filters.common.signals import (
    XYZ,
    Estimates,
    Measurement,
    Signals,
    State,
    along,
    angles,
    states_from,
)


class AttitudeSignals(Signals):
    def measurements(self, count: int) -> list[Measurement]:
        return [*along("gravity", "north east"), *along("zero rate", XYZ), Measurement("magnetometer", None)]

    def states(self, sigma: np.ndarray, columns: Estimates, metres: np.ndarray | None) -> list[State]:
        return angles(columns, columns["stilt"]) + states_from(columns, "bgx bgy bgz", "rad/s", sigma[:, 3:])
