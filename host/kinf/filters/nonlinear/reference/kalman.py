"""The extended and the unscented filter, on the full covariance and with batch updates."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from kinf.filters.common.reference import Row
from kinf.filters.linear.reference import LinearReference
from kinf.filters.linear.settings import LinearFilterSection
from kinf.filters.nonlinear.reference.functions import Functions, jacobian, wrapped
from kinf.filters.nonlinear.settings import Problem
from kinf_shared.status import ACCEPTED, INVALID

Function = Callable[[np.ndarray], np.ndarray]
Moments = tuple[np.ndarray, np.ndarray, np.ndarray]


class _Gaussian(LinearReference):
    def __init__(self, problem: Problem) -> None:
        gate = problem.filter.model_dump(include={"precision", "gate", "gate_recovery"})
        super().__init__(problem.system, LinearFilterSection(**gate))
        self._problem, self._functions = problem, Functions(problem)

    @abstractmethod
    def _moments(self, function: Function, angles: list[int]) -> Moments:
        """The mean and the covariance of a function of the state, and its covariance with the state."""

    def step(self, row: Row) -> dict[str, Any]:
        u, dt, angles = row.get("u", np.zeros(0)), row.get("dt", self.system.dt), self._problem.state_angles
        status = np.full(len(row["z"]), INVALID)
        x, P, _ = self._moments(lambda x: self._functions.transition(x, u, dt), angles)
        if 0 <= dt <= 1e6 and all(abs(item.sum()) <= self._largest for item in (u, x, P)):
            self.x, self.P = wrapped(x, angles), P + self.system.process_noise * (dt / self.system.dt)
            status = self._correct(row, lambda x: self._functions.measure(x, u, dt))
        return {"x": self.x.copy(), "sigma": np.sqrt(np.abs(np.diag(self.P))), "status": status}

    def _correct(self, row: Row, measure: Function) -> np.ndarray:
        expected, spread, cross = self._moments(measure, self._problem.measured_angles)
        y, covariance = wrapped(row["z"] - expected, self._problem.measured_angles), spread + self.system.R
        status = self._decide(np.where(np.isfinite(np.diag(spread)), y, np.nan), covariance, row.get("status"))
        used = np.flatnonzero(status == ACCEPTED)
        covariance = covariance[np.ix_(used, used)]
        K = np.linalg.solve(covariance, cross[used]).T
        P = self.P - K @ cross[used] - cross[used].T @ K.T + K @ covariance @ K.T  # Joseph's form, multiplied out
        self.x, self.P = wrapped(self.x + K @ y[used], self._problem.state_angles), (P + P.T) / 2
        return status


class ExtendedReference(_Gaussian):
    def _moments(self, function: Function, angles: list[int]) -> Moments:
        J = jacobian(function, self.x)
        return function(self.x), J @ self.P @ J.T, J @ self.P


def _upper_root(P: np.ndarray) -> np.ndarray:
    """The upper triangular S with S Sᵀ = P, which may be singular. The sigma points depend on the choice of root."""
    S, rest = np.zeros_like(P), P.copy()
    for j in reversed(range(len(P))):
        if rest[j, j] > 1e-14 * P[j, j]:
            S[: j + 1, j] = rest[: j + 1, j] / np.sqrt(rest[j, j])
            rest -= np.outer(S[:, j], S[:, j])
    return S


class UnscentedReference(_Gaussian):
    def _moments(self, function: Function, angles: list[int]) -> Moments:
        """The weighted sums of Wan and van der Merwe (2000), with α = 1, β = 2, κ = 0."""
        n = len(self.x)
        spokes = np.sqrt(n) * _upper_root(self.P).T
        offsets = np.vstack([np.zeros(n), spokes, -spokes])
        values = function(self.x + offsets)
        values = values[0] + wrapped(values - values[0], angles)
        mean = values[1:].mean(axis=0)
        weighted = (values - mean).T * np.array([2] + [1 / (2 * n)] * (2 * n))
        return mean, weighted @ (values - mean), weighted @ offsets
