"""The reference's second opinion on the heading. A horizontal vector is a complex number, north + i east."""

import cmath

import numpy as np

from kinf.filters.common.reference import Row
from kinf_shared import judgement as j


def planar(vector: np.ndarray) -> complex:
    return complex(vector[0], vector[1])


class Witness:
    """Each pair is the receiver's value, then the IMU's."""

    def __init__(self) -> None:
        self._trend, self._swings = np.zeros((2, 2), dtype=complex)
        self._shared, self._squares, self._heard = 0j, 0.0, 0.0
        self._latest = self.unheard = 0j  # the receiver's velocity, and what the IMU has gained since its time

    def resume(self, snapshot: Row) -> None:
        self._trend, self._swings = (snapshot[name][::2] + 1j * snapshot[name][1::2] for name in ("trend", "swings"))
        self._shared, self._squares = planar(snapshot["evidence"]), snapshot["evidence"][2:].sum()
        self._heard, self._latest = float(snapshot["heard"]), planar(snapshot["witnessed"])
        self.unheard = planar(snapshot["unwitnessed"])

    def forget(self) -> None:
        self._shared, self._squares = 0j, 0.0

    def hear(self, T: float, velocity: complex, since: complex, tilt: float) -> None:
        """`since` is how much of `unheard` the IMU gained after the time of this velocity."""
        if T >= 3:
            self._swings, self._heard = np.zeros(2, dtype=complex), 0.0
            self.forget()
        elif T:
            surprise = np.array([velocity - self._latest, self.unheard - since]) - self._trend * T
            self._trend = self._trend + surprise / (self._heard + T)
            self._swings = (self._swings + surprise * self._heard / (self._heard + T)) / (1 + T / j.SWING_TIME)
            self._heard, fade = min(self._heard + T, j.TREND_TIME), 1 + T / j.EVIDENCE_TIME
            squares = np.sum(np.abs(self._swings) ** 2) + (j.SWING_TIME * 9.8 * tilt) ** 2
            self._shared = (self._shared + T * self._swings[0] * self._swings[1].conjugate()) / fade
            self._squares = (self._squares + T * squares) / fade
        self._latest, self.unheard = velocity, since

    def overlook(self, force: np.ndarray) -> None:
        self._trend = self._trend + np.array([0, planar(force)])

    def turn(self, angle: float) -> None:
        spin = cmath.rect(1, angle)
        self._trend, self._swings = self._trend * [1, spin], self._swings * [1, spin]
        self.unheard, self._shared = self.unheard * spin, self._shared / spin

    @property
    def angle(self) -> float:
        return cmath.phase(self._shared)

    @property
    def strength(self) -> float:
        """Over 1 once the two have swung far enough."""
        return abs(self._shared) / j.ENOUGH

    @property
    def likeness(self) -> float:
        return 2 * abs(self._shared) / (self._squares + 1e-9) if self.strength > 1 else 0.0

    @property
    def agrees(self) -> bool:
        return abs(self.angle) < j.AGREEING and self.likeness > j.CONFIRMING

    @property
    def closeness(self) -> list[float]:
        """Each of that verdict's figures, over its limit."""
        return [abs(self.angle) / j.AGREEING, self.likeness / j.CONFIRMING, self.strength]
