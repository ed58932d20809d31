"""What the reference learns of the receiver: its noise, its troubles, and how its position wanders."""

import numpy as np

from kinf.filters.ins.settings import InsFile
from kinf_shared import judgement as j
from kinf_shared.navigation import NEVER

_AXES = [0, 0, 1]  # north, east and down are horizontal, horizontal and vertical


class Receiver:
    """`noise` and `troubles` are of the horizontal and vertical position, then of the velocity."""

    def __init__(self, settings: InsFile) -> None:
        self._gnss = settings.gnss
        self.noise, self.troubles = np.ones(4), np.zeros(4, dtype=int)
        self.held_sigma = np.zeros(6)
        self.slow, self.wild, self.straying, self.checked = np.zeros((4, 3))
        self.since_fix = NEVER

    @property
    def interval(self) -> float:
        return min(max(self.since_fix / 1e6, 0.02), 1.0)

    @property
    def flowing(self) -> bool:
        return self.since_fix < j.FLOWING

    @property
    def excess(self) -> np.ndarray:
        """Of the velocity's noise, along each axis."""
        return np.asarray((self.noise[2:] - j.USUAL_NOISE).clip(0)[_AXES])

    @property
    def variances(self) -> np.ndarray:
        """Of the position and the velocity, as two rows."""
        return np.asarray(self.held_sigma.reshape(2, 3) ** 2 * self.noise.reshape(2, 2)[:, _AXES])

    def judge(self, part: int, k: int, seconds: float, scores: np.ndarray, accepted: bool) -> None:
        square, kind = float(np.mean(scores**2)), k // 2
        share = min(seconds / j.NOISE_TIME, j.NOISE_STEP) * self._gnss.adapt
        factor = self.noise[k] * (1 - share + share * min(square * j.CAUTION[kind], j.NOISE_SQUARE))
        self.noise[k] = np.clip(factor, j.LEAST_NOISE[kind], j.MOST_NOISE[kind])
        fitted, time = accepted and (square < 4 or factor < j.MOST_NOISE[kind]), 1000 * int(seconds * 1e3 + 0.4)
        self.troubles[part] = np.clip(self.troubles[part] + (-time // 2 if fitted else time), 0, NEVER)

    def stray(self, k: int, miss: float, checked: bool) -> None:
        limit = 3 * self.held_sigma[k]
        self.straying[k] += (np.clip(miss, -limit, limit) - self.straying[k]) * self.interval / j.STRAY_TIME
        self.checked[k] = checked

    def believe(self, k: int | slice) -> None:
        self.slow[k] = (self.held_sigma[:3][k] * self._gnss.slow_share) ** 2

    def jump(self, k: int, miss: float) -> None:
        self.wild[k] += min(abs(miss), 30 * self.held_sigma[k] * self._gnss.slow_share) ** 2

    def walks(self, T: float) -> np.ndarray:
        """Lets T seconds pass. Gives the variances that position and velocity gain."""
        white = self.variances[0] + (2 * self._gnss.least_sigma) ** 2
        strayed = (self.straying**2 - j.USUAL_STRAY * white).clip(0) * self._gnss.adapt
        blame = j.BLAME_VELOCITY * self.excess * self.held_sigma[3:] ** 2 + j.BLAME_STRAY * strayed * (1 - self.checked)
        if not self.flowing:
            self.straying = self.straying / (1 + T)
            return np.concatenate([np.zeros(3), blame * T])
        usual = 2 * self.slow * T / self._gnss.slow_time
        more = usual * (
            j.WALK_BY_EXCESS * self.excess + j.WALK_BY_STRAY * self.checked * (strayed / white).clip(max=10)
        )
        self.wild = (self.wild + more) / (1 + T / j.WILD_TIME)
        return np.concatenate([usual + more, blame * T])
