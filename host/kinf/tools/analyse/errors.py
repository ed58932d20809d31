"""The true error of a filter, as a linear system driven by the truth's noises."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kinf.base.system import System, reachable
from kinf.tools.analyse.filters import HUGE, Step


def _difference(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Without the rounding by which two discretisations of the same dynamics differ."""
    return np.where(np.abs(a - b) > 1e-13 * np.abs(a), a - b, 0)


def _through(matrix: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return np.asarray(matrix @ moments @ matrix.T)


@dataclass(frozen=True)
class Maps:
    """With n = (G w, v): the next s is A s + B n, and the error after the update is C s + D n."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray


class ErrorSystem:
    """The state s holds the prediction's error, then the true states that leak into it through a wrong F or H.

    The others are left out, so an error is never the difference of two growing numbers when the model is right.
    """

    def __init__(self, model: System, truth: System) -> None:
        n, N, m = len(model.F), len(truth.F), len(model.H)
        shared = np.eye(n, N)
        dF, dH = _difference(truth.F[:n], model.F @ shared), _difference(truth.H, model.H @ shared)
        leaks = reachable(truth.F != 0)[np.vstack([dF, dH]).any(axis=0)].any(axis=0)
        lift = np.vstack([shared, np.eye(N)[leaks]])
        self._free = np.block([[model.F, dF[:, leaks]], [np.zeros((leaks.sum(), n)), truth.F[np.ix_(leaks, leaks)]]])
        self._driven = lift @ np.eye(N, N + m)
        self._error = np.eye(n, len(lift))
        self.H, self.V = np.hstack([model.H, dH[:, leaks]]), np.eye(m, N + m, N)  # the innovation is H s + V n
        # The first prediction comes before any measurement: its noise is correlated with none.
        self.mean = lift @ truth.F @ truth.x0 - self._error.T @ model.F @ model.x0
        self.spread = _through(lift @ truth.F, truth.P0)

    def maps(self, step: Step) -> Maps:
        Kp = self._error.T @ step.Kp
        return Maps(
            self._free - Kp @ self.H, self._driven - Kp @ self.V, self._error - step.Kf @ self.H, -step.Kf @ self.V
        )

    def first(self, noises: np.ndarray) -> np.ndarray:
        """What each noise adds to the first prediction."""
        return _through(self._driven, noises)

    def _start(self, noises: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Second moments and noises for each source, with the start as a last source."""
        start = self.spread + np.outer(self.mean, self.mean)
        return np.concatenate([self.first(noises), [start]]), np.concatenate([noises, np.zeros((1, *noises.shape[1:]))])

    def history(self, steps: Iterable[Step], noises: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each step, E[e eᵀ] by source, and E[e]. It ends early if they are about to overflow."""
        (moments, noises), mean = self._start(noises), self.mean
        for step in steps:
            if not np.abs(moments).max() < HUGE:
                return
            to = self.maps(step)
            yield _through(to.C, moments) + _through(to.D, noises), to.C @ mean
            moments, mean = _through(to.A, moments) + _through(to.B, noises), to.A @ mean

    def settled(self, step: Step, noises: np.ndarray) -> np.ndarray | None:
        """The limit of E[e eᵀ] by source under this gain, or None if it grows or swings for ever.

        The horizon is doubled until every decaying mode is gone. Modes that last may still leave a limit, as a
        constant bias does, so the error is then compared with that of the next step and of twice the horizon.
        """
        to, (start, noises) = self.maps(step), self._start(noises)
        moduli = np.abs(np.linalg.eigvals(to.A))
        horizon = 100 / (1 - moduli[moduli < 1 - 1e-11].max(initial=0.9))
        added = _through(to.B, noises)
        power, gathered = to.A, added
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(math.ceil(math.log2(horizon))):
                power, gathered = power @ power, _through(power, gathered) + gathered
            now = _through(power, start) + gathered
            later = [_through(to.A, now) + added, _through(power, now) + gathered]
            error, *others = (_through(to.C, item) + _through(to.D, noises) for item in (now, *later))
            variances = np.abs(np.diagonal(error, axis1=1, axis2=2))
            allowed = 1e-6 * variances + 1e-14 * variances.sum(axis=0) + 1e-30 * np.abs(start).max()
            still = all(np.all(np.abs(np.diagonal(item - error, axis1=1, axis2=2)) <= allowed) for item in others)
        return error if still and np.abs(error).max() < HUGE else None
