"""What is known of [w, x], the next step's white noise and the state, in either of two shapes."""

import numpy as np

from kinf.filters.common.reference import joseph
from kinf.filters.linear.forms.srif.program import Srif


class Gaussian:
    """A mean and a covariance: the Kalman filter in Joseph form."""

    def __init__(self, model: Srif, mean: np.ndarray, P: np.ndarray) -> None:
        self._model, self._mean, self._P = model, mean, P
        self._q = model.gamma.shape[1]

    @classmethod
    def prior(cls, model: Srif) -> "Gaussian":
        q = model.gamma.shape[1]
        P = np.eye(model.H.shape[1])
        P[q:, q:] = model.system.P0
        return cls(model, np.r_[np.zeros(q), model.system.x0], P)

    def predict(self, u: np.ndarray) -> None:
        system, q = self._model.system, self._q
        forward = np.hstack([self._model.gamma, system.F])
        P = np.eye(len(self._P))
        P[q:, q:] = forward @ self._P @ forward.T
        self._mean, self._P = np.r_[np.zeros(q), forward @ self._mean + system.B @ u], P

    def update(self, z: np.ndarray) -> None:
        used = ~np.isnan(z)
        if used.any():
            H = self._model.H[used]
            K, self._P = joseph(self._P, H, self._model.R[np.ix_(used, used)])
            self._mean = self._mean + K @ (z[used] - H @ self._mean)

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """x and its sigmas."""
        return self._mean[self._q :], np.sqrt(np.abs(np.diag(self._P)))[self._q :]


class Equations:
    """Rows [A, b] that say A [w, x] = b, but for noise of unit variance. Householder reflections keep them few."""

    def __init__(self, model: Srif, rows: np.ndarray | None = None) -> None:
        self._model, self._q, self._k = model, model.gamma.shape[1], model.H.shape[1]
        self._rows = np.eye(self._q, self._k + 1) if rows is None else rows

    def _reduce(self, rows: np.ndarray) -> None:
        heaviest_first = np.argsort(-np.abs(rows[:, :-1]).max(axis=1))
        self._rows = np.asarray(np.linalg.qr(rows[heaviest_first], mode="r"))[: self._k] if len(rows) else rows

    def predict(self, u: np.ndarray) -> None:
        system, q = self._model.system, self._q
        of_x = np.linalg.solve(system.F.T, self._rows[:, q:-1].T).T
        of_w = self._rows[:, :q] - of_x @ self._model.gamma
        self._reduce(np.column_stack([of_w, of_x, self._rows[:, -1] + of_x @ system.B @ u]))
        self._rows[:q] = np.eye(q, self._k + 1)

    def update(self, z: np.ndarray) -> None:
        used = ~np.isnan(z)
        if used.any():
            root = np.linalg.cholesky(self._model.R[np.ix_(used, used)])
            self._reduce(np.vstack([self._rows, np.linalg.solve(root, np.column_stack([self._model.H, z])[used])]))

    def margin(self) -> float:
        """Over 1 if the rows determine the state."""
        squares = self._rows[self._q :, self._q : -1] ** 2
        if len(self._rows) < self._k or not np.diag(squares).min() > 0:
            return 0.0
        cancelled = np.ones(len(squares))  # relative to each pivot
        for j in range(1, len(squares)):
            cancelled[j] += cancelled[:j] @ squares[:j, j] / squares[j, j]
        return float(1 / (self._model.resolution * cancelled.max()))

    def solved(self) -> Gaussian:
        root = np.linalg.inv(self._rows[:, :-1])
        return Gaussian(self._model, root @ self._rows[:, -1], root @ root.T)
