"""The references' rest detector."""

import math

import numpy as np
from numpy.linalg import norm

from kinf.filters.common.inputs import RestSection


class Stillness:
    def __init__(self, settings: RestSection) -> None:
        self._settings, self._needed = settings, round(settings.time * 1e6)
        self.usual_rate, self.usual_force = np.zeros((2, 3))
        self.quiet = 0
        self._unsure = 0  # microseconds for which a close call on one window may still show in the decision

    def judge(
        self, window: int, rate: np.ndarray, force: np.ndarray, bias: np.ndarray, bias_sigma: np.ndarray, veto: float
    ) -> tuple[bool, float]:
        """Whether it is at rest, and how close a call that is. `veto` rules it out from 1 up."""
        rest, T = self._settings, window / 1e6
        unsteady = max(norm(rate - self.usual_rate) / rest.rate, norm(force - self.usual_force) / rest.force)
        share = T / (T + 1) if unsteady < 5 else 1
        self.usual_rate = self.usual_rate + share * (rate - self.usual_rate)
        self.usual_force = self.usual_force + share * (force - self.usual_force)
        restless = max(float(unsteady), float(norm(rate - bias) / (rest.rate + 3 * norm(bias_sigma))), veto)
        self.quiet = min(self.quiet + window, self._needed) if restless < 1 else 0
        close = abs(restless - 1) < 0.02 or abs(unsteady - 5) < 0.02
        self._unsure = self._needed + 3_000_000 if close else max(0, self._unsure - window)
        return self.quiet >= self._needed, 1 if self._unsure else math.inf
