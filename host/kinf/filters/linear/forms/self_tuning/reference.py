"""The float64 self-tuning filter, with roots, plain covariances and direct solves."""

from typing import Any

import numpy as np

from kinf.base.system import ud_factors
from kinf.filters.common.reference import Reference, Row, adopt, covariance_of, joseph
from kinf.filters.linear.forms.self_tuning.program import MEMORY, Unknowns, scales
from kinf.filters.linear.settings import FileFilterSection
from kinf_shared.status import ACCEPTED, INVALID


def _pushed(history: np.ndarray, value: Any) -> np.ndarray:
    return np.concatenate([[value], history[:-1]])


class SelfTuningReference(Reference):
    """Attributes are named as the board's fields, so that a snapshot can set them."""

    def __init__(self, unknowns: Unknowns, settings: FileFilterSection) -> None:
        super().__init__()
        self._unknowns, self._memory, self._scales = unknowns, settings.memory or MEMORY, scales(unknowns)
        system, gains = unknowns.system, unknowns.nominal
        (n, p), self._k = system.B.shape, len(unknowns.entries)
        self.x, self.F, self.K, self.J, self.P = (
            system.x0,
            system.F,
            gains.Kf,
            gains.Kp - system.F @ gains.Kf,
            gains.P_pred,
        )
        self.noise, self.residuals, self.past = np.zeros(n), np.zeros(n), np.zeros((n + 1) * (p + 1))
        self.theta, self._theta_P, self.noises = unknowns.first_theta, np.diag(unknowns.first_variance), unknowns.noises
        self.stable_d, self.filtered = self.theta[self._k :], np.zeros((n, len(self.theta)))
        self.Sigma, self.variance, self.sigma = (
            gains.innovation_cov,
            gains.innovation_cov[0, 0],
            np.sqrt(np.diag(gains.P_filt)),
        )
        self.age = self.unbroken = 0
        self.sensitivity = np.zeros((self._k, n))
        base = unknowns.regression(unknowns.F(np.zeros(self._k)))
        self._terms = np.array([base, *(unknowns.regression(unknowns.F(unit)) - base for unit in np.eye(self._k))])

    def resume(self, snapshot: Row) -> None:
        adopt(self, snapshot)
        self._theta_P = covariance_of(snapshot, "theta_")

    def step(self, row: Row) -> dict[str, Any]:
        system, status = self._unknowns.system, INVALID
        u = row["u"] if system.B.size else np.zeros(0)
        if np.isfinite(u).all():
            self.x = self.F @ self.x + system.B @ u + self.noise
            y = row["z"][0] - system.H[0] @ self.x
            status = self.follow(
                ACCEPTED if y * y < 2.0**126 else INVALID, row["status"][0] if "status" in row else None
            )
            z, y = (row["z"][0], y) if status == ACCEPTED else (0.0, 0.0)
            self.x, self.noise = self.x + self.K[:, 0] * y, self.J[:, 0] * y
            self.past = _pushed(self.past.reshape(len(u) + 1, -1).T, [z, *u]).T.ravel()
            self.unbroken = min(self.unbroken + 1, len(self.x) + 1) if status == ACCEPTED else 0
            if self.unbroken > len(self.x):
                self._learn()
                self._retune(row.get("adopted"))
            else:
                self.residuals = _pushed(self.residuals, y)
            self._follow_covariance()
        return {"x": self.x, "sigma": self.sigma, "K": self.K, "J": self.J, "status": np.array([status])}

    def _learn(self) -> None:
        sums = self._terms @ self.past
        regressors = np.concatenate([-sums[1:], self.residuals])
        self.filtered = _pushed(self.filtered, regressors - self.stable_d @ self.filtered)
        self.age = min(self.age + 1, 2 * self._memory)
        share, error = 1 / min(10 + self.age / 2, self._memory), sums[0] - regressors @ self.theta
        self.variance += (error**2 + 1e-30 - self.variance) * (share if self.age > 10 else 1 / self.age)
        U, D = ud_factors(self._theta_P)
        forgotten = U * np.minimum(D * (1 + share), self._unknowns.first_variance) @ U.T
        gain, self._theta_P = joseph(forgotten, self.filtered[:1], np.array([[self.variance]]))
        self.theta = self.theta + gain[:, 0] * error
        if np.abs(np.roots([1, *self.theta[self._k :]])).max(initial=0) < 1 and self._clear_of_the_circle():
            self.stable_d = self.theta[self._k :].copy()
        self.theta[self._k :] = self.stable_d
        self.residuals = _pushed(self.residuals, sums[0] - regressors @ self.theta)

    def _clear_of_the_circle(self) -> bool:
        """The board's margin: every reflection coefficient under 0.9999."""
        d = np.array([1, *self.theta[self._k :]])
        while len(d) > 1 and abs(d[-1]) < 0.9999:
            d = (d - d[-1] * d[::-1])[:-1] / (1 - d[-1] ** 2)
        return len(d) == 1

    def _retune(self, board: int | None) -> None:
        unknowns, n, d = self._unknowns, len(self.x), np.array([1, *self.stable_d])
        F, H, G = unknowns.F(self.theta), unknowns.system.H, unknowns.system.G
        table, guess, scale = unknowns.correlations(F), self._scales["noise_guess"], self._scales["noise_scale"]
        miss = np.correlate(d, d, "full")[n:] - table @ guess
        ratios = (
            guess
            + scale * np.linalg.lstsq(np.vstack([table * scale, 1e-5 * np.eye(len(scale))]), [*miss, *0 * scale])[0]
        )
        closeness = min(1 + ratios[-1], ratios[-1], key=lambda value: abs(value - 1))
        if self.follow(int(0 < ratios[-1] <= 1 and self.age >= unknowns.warm_up), board, closeness):
            seen = np.vstack([H @ np.linalg.matrix_power(F, i) for i in range(n)])
            responses = np.polydiv(np.concatenate([d, np.zeros(n)]), np.poly(F).real)[0][1:]
            predictor, cross = np.linalg.solve(seen, responses), G @ self._joint(ratios)[:-1, -1]
            gain = np.linalg.solve(seen, [1 - ratios[-1], *(responses - seen @ cross)[:-1]])
            self.F, self.K, self.J = F, gain[:, None], (predictor - F @ gain)[:, None]
            self.noises, self.Sigma = ratios * self.variance, np.array([[self.variance]])

    def _joint(self, entries: np.ndarray) -> np.ndarray:
        joint, (rows, columns) = np.zeros_like(self._unknowns.joint), np.transpose(self._unknowns.pairs)
        joint[rows, columns] = joint[columns, rows] = entries
        return joint

    def _follow_covariance(self) -> None:
        H, predictor = self._unknowns.system.H, self.F @ self.K + self.J
        loop, inputs = self.F - predictor @ H, np.hstack([self._unknowns.system.G, -predictor])
        self.P = loop @ self.P @ loop.T + inputs @ self._joint(self.noises) @ inputs.T
        kept, square = np.eye(len(self.x)) - self.K @ H, self.K[:, 0] ** 2
        variances = np.diag(kept @ self.P @ kept.T) + square * self.noises[-1]
        self.sensitivity = self.sensitivity @ loop.T
        for j, (row, column) in enumerate(self._unknowns.entries):
            self.sensitivity[j, row] += self.x[column]
            variances = variances + (kept @ self.sensitivity[j]) ** 2 * self._theta_P[j, j]
        self.sigma = np.sqrt(np.maximum(variances, 1e-3 * square * self.Sigma[0, 0]))
