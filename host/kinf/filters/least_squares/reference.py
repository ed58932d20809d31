"""Preset `least-squares` in float64. Each step solves the batch problem again, by Householder reflections.

The past rows are kept as the n rows that have the same normal equations.
"""

from typing import Any

import numpy as np

from kinf.filters.common.information import UNKNOWN
from kinf.filters.common.reference import Reference, Row
from kinf_shared.status import ACCEPTED, INVALID, REFUSED

# As in ukinf.kernels.least_squares.main.
LARGEST = 1e9
_FLOOR = 1e-4


class LeastSquaresReference(Reference):
    def __init__(self, x0: np.ndarray, weights: np.ndarray, noise: float, forgetting: float, resolution: float) -> None:
        """`weights` are those of the prior `x0`, one for each row of it, and zero if there is none."""
        super().__init__()
        self._noise, self._forgetting, self._resolution = noise, forgetting, resolution
        self._n, self._x = len(x0), x0
        self._rows = np.sqrt(weights)[:, None] * np.hstack([np.eye(self._n), x0])
        self._peak, self._determined = np.zeros(self._n), bool(weights.all())

    def resume(self, snapshot: Row) -> None:
        self._rows = np.sqrt(snapshot["D"])[:, None] * (np.triu(snapshot["T"], 1) + np.eye(*self._rows.shape))
        self._x, self._determined = snapshot["x"].reshape(self._x.shape), bool(snapshot["determined"])
        self._peak = snapshot.get("peak", self._peak)

    def _faded(self) -> np.ndarray:
        pivots = np.diag(self._rows) ** 2
        self._peak = np.maximum(self._peak, pivots) * self._determined
        least = np.nan_to_num(_FLOOR * self._peak / pivots)
        return np.asarray(np.sqrt(np.clip(least, self._forgetting, 1))[:, None] * self._rows)

    def _margin(self) -> float:
        """Over 1 if the rows determine the estimate."""
        squares = self._rows[:, : self._n] ** 2
        if not np.diag(squares).min() > 0:
            return 0.0
        cancelled = np.ones(self._n)  # relative to each pivot
        for j in range(1, self._n):
            cancelled[j] += cancelled[:j] @ squares[:j, j] / squares[j, j]
        return float(1 / (self._resolution * cancelled.max()))

    def step(self, row: Row) -> dict[str, Any]:
        n, h, z, weight = self._n, row["h"], row["z"], row["weight"]
        status = ACCEPTED if np.all(np.abs(z) <= LARGEST) else INVALID
        if not (np.all(np.abs(h) <= LARGEST) and 0 <= weight <= LARGEST):
            status = REFUSED
        status = self.follow(status, row["status"][0] if "status" in row else None)
        innovation = z - h @ self._x if status == ACCEPTED and self._determined else np.full(len(z), np.nan)
        if status == ACCEPTED:
            self._rows = np.linalg.qr(np.vstack([self._faded(), np.sqrt(weight) * np.r_[h, z]]), mode="r")[:n]
            margin = self._margin()
            # A board that claims to know what nothing determines is contradicted, and cannot be followed.
            self._determined = bool(self.follow(int(margin > 1), row.get("determined"), margin)) and margin > 0
        sigma = np.full(n, UNKNOWN)
        if self._determined:
            solved = np.linalg.solve(self._rows[:, :n], np.hstack([np.eye(n), self._rows[:, n:]]))
            self._x, sigma = solved[:, n:], self._noise * np.linalg.norm(solved[:, :n], axis=1)
        return {
            "x": self._x.ravel(),
            "sigma": np.repeat(sigma, len(z)),
            "status": np.full(len(z), status),
            "innovation": innovation,
            "determined": int(self._determined),
        }
