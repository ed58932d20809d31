"""The solution of the Riccati equation, and what follows from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from kinf.base.errors import KinfError
from kinf.base.quiet import no_warnings
from kinf.base.system import System, reachable
from kinf.design.existence import require_gain

NEAR_OPTIMAL = 0.05  # the excess variance at which a constant gain counts as settled


@dataclass(frozen=True)
class Gains:
    """x⁺ = x + Kf y is the filter; x' = F x + Kp y is the one-step predictor."""

    system: System
    P_pred: np.ndarray
    innovation_cov: np.ndarray
    Kf: np.ndarray
    Kp: np.ndarray

    @classmethod
    def from_covariance(cls, system: System, P: np.ndarray) -> "Gains":
        covariance = system.H @ P @ system.H.T + system.R
        Kf = np.linalg.solve(covariance, system.H @ P).T
        return cls(system, P, covariance, Kf, system.F @ Kf + np.linalg.solve(covariance, (system.G @ system.S).T).T)

    @cached_property
    def P_filt(self) -> np.ndarray:
        kept = np.eye(len(self.Kf)) - self.Kf @ self.system.H
        return _symmetric(kept @ self.P_pred @ kept.T + self.Kf @ self.system.R @ self.Kf.T)

    @property
    def closed_loop(self) -> np.ndarray:
        return np.asarray(self.system.F - self.Kp @ self.system.H)

    @cached_property
    def spectral_radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.closed_loop)).max())

    def _driving_noise(self) -> np.ndarray:
        system, cross = self.system, self.system.G @ self.system.S @ self.Kp.T
        return np.asarray(system.process_noise + self.Kp @ system.R @ self.Kp.T - cross - cross.T)

    def achieved(self) -> np.ndarray:
        """The predicted covariance that these gains really settle to."""
        with no_warnings():
            return _symmetric(linalg.solve_discrete_lyapunov(self.closed_loop, self._driving_noise()))

    def residual(self) -> float:
        """How far P is from solving the Riccati equation, relative to the variances."""
        error = self.closed_loop @ self.P_pred @ self.closed_loop.T + self._driving_noise() - self.P_pred
        sigma = np.sqrt(np.abs(np.diag(self.P_pred)) + 1e-12 * np.abs(self.P_pred).max() + 1e-300)
        return float(np.abs(error / np.outer(sigma, sigma)).max())

    def rounded(self) -> "Gains":
        """As a float32 board holds them."""
        F, H, Kf, J = (
            matrix.astype(np.float32).astype(float)
            for matrix in (self.system.F, self.system.H, self.Kf, self.Kp - self.system.F @ self.Kf)
        )
        return replace(self, system=replace(self.system, F=F, H=H), Kf=Kf, Kp=F @ Kf + J)

    def settling_steps(self) -> int:
        """Steps from P0 until the constant-gain filter's variances stay within NEAR_OPTIMAL of the steady state."""
        system = self.system
        start = system.F @ system.P0 @ system.F.T + system.process_noise
        allowed = NEAR_OPTIMAL * np.maximum(np.diag(self.P_pred), 1e-12 * np.diag(start))
        steps, settled, power = 0, 0, np.eye(len(start))
        while steps < 1e15:  # in strides of 1 %, until nothing of the start is left
            excess = np.abs(np.diag(power @ (start - self.P_pred) @ power.T))
            stride = max(1, steps // 100)
            if np.any(excess > allowed):
                settled = steps + stride
            elif steps > 2 * settled + len(start):
                break
            steps, power = steps + stride, power @ np.linalg.matrix_power(self.closed_loop, stride)
        return settled


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    return (matrix + matrix.T) / 2


def _independent_blocks(system: System) -> np.ndarray:
    """Which states can be correlated at all. The rest of P is exactly zero, which the compiler folds."""
    links = (
        np.block([[np.abs(system.F) + np.abs(system.process_noise), system.G @ system.S], [system.H, system.R]]) != 0
    )
    return reachable(links | links.T)[: len(system.F), : len(system.F)]


def _candidates(system: System) -> list[np.ndarray]:
    """SciPy's solver is sensitive to scale, so it gets whitened measurements and two tries."""
    whiten = np.linalg.inv(np.linalg.cholesky(system.R))
    found = []
    for scale in (1.0, float(np.abs(system.process_noise).max()) or 1.0):
        H, cross = whiten @ system.H * np.sqrt(scale), system.G @ system.S @ whiten.T / np.sqrt(scale)
        try:
            with no_warnings():
                P = linalg.solve_discrete_are(
                    system.F.T, H.T, _symmetric(system.process_noise) / scale, np.eye(len(H)), s=cross
                )
            found.append(P * scale)
        except (ValueError, np.linalg.LinAlgError):
            continue
    return found


def steady_state(system: System) -> Gains:
    system = system.with_some_noise(1e-5)
    require_gain(system)
    blocks = _independent_blocks(system)
    solutions = []
    for P in _candidates(system):
        for _ in range(4):  # Newton's method (Hewer, 1971) polishes it
            gains = Gains.from_covariance(system, np.where(blocks, P, 0))
            if not np.isfinite(P).all() or not gains.spectral_radius < 1:
                break
            solutions.append(gains)
            P = gains.achieved()
    best = min(solutions, key=Gains.residual, default=None)
    if best is None or best.residual() > 1e-6:
        raise KinfError(
            "no stabilising gain was found: the model is too close to one that has none, or too badly scaled. "
            "Check that every lasting state is measured and gets noise"
        )
    return best
