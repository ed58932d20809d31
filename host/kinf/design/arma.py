"""The gain from the ARMA innovation model, with no Riccati equation (Deng and Li)."""

from dataclasses import dataclass, replace

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.system import System
from kinf.design.existence import require_gain, unreached
from kinf.design.fraction import left_fraction, powers
from kinf.design.gains import Gains
from kinf.design.spectral import factorise

TOLERANCE = 1e-8  # of a gain, in state sigmas per innovation sigma
_ILL = (
    "the model's ARMA polynomials lose too many digits to rounding, as they do with many states for each "
    "measurement or with a very slow filter. Use --method dare"
)


@dataclass(frozen=True)
class InnovationModel:
    """Σ A[j] z(k-j) = Σ D[j] e(k-j), where e is the innovation."""

    A: np.ndarray
    D: np.ndarray
    covariance: np.ndarray

    def impulse_response(self) -> np.ndarray:
        """The first terms of A⁻¹ D: the Π of Deng and Li's (37)."""
        terms = self.D.copy()
        for i in range(len(terms)):
            for j in range(1, i + 1):
                terms[i] -= self.A[j] @ terms[i - j]
        return terms


def innovation_model(system: System) -> InnovationModel:
    fraction = left_fraction(system.F, system.H)
    if fraction.observed < len(system.F):
        share = np.linalg.norm(unreached(system.F.T, system.H.T), axis=1)
        if not share.any():
            raise KinfError(_ILL)
        names = ", ".join(name for name, part in zip(system.states, share, strict=True) if part > 1e-6)
        raise KinfError(
            f"the ARMA routes need every state to be observable, and no measurement sees a mode in {names}. "
            "Use --method dare, for which it is enough that the mode decays"
        )
    lags = fraction.autocovariances(system.process_noise, system.G @ system.S, system.R)
    return InnovationModel(fraction.A, *factorise(lags))


def _by_adjugate(system: System, Pi: np.ndarray, M1: np.ndarray, M2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both sides of (20), where (I - q⁻¹ F)⁻¹ = Λ / φ and D = φ Π."""
    phi, rows, sides = np.poly(system.F).real, [system.H], [Pi[0] - M2]
    for i in range(1, len(Pi)):
        D = sum(phi[j] * Pi[i - j] for j in range(i + 1))
        sides.append(D - rows[-1] @ M1 - phi[i] * M2)
        rows.append(rows[-1] @ system.F + phi[i] * system.H)
    return np.array(rows), np.array(sides)


def _by_observability(system: System, Pi: np.ndarray, M1: np.ndarray, M2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both sides of (41)."""
    rows = powers(system.F, system.H, len(Pi))
    return rows, Pi - np.concatenate([M2[None], rows[:-1] @ M1])


def _gains(system: System, observability: bool) -> Gains:
    model = innovation_model(system)
    M1, M2 = (np.linalg.solve(model.covariance, part.T).T for part in (system.G @ system.S, system.R))
    route = _by_observability if observability else _by_adjugate
    sigma = np.sqrt(np.diag(model.covariance))[:, None]
    rows, sides = (np.vstack(part / sigma) for part in route(system, model.impulse_response()[:-1], M1, M2))
    units = np.linalg.norm(rows, axis=0)
    Kf = np.linalg.lstsq(rows / units, sides)[0] / units[:, None]
    return Gains(system, np.zeros_like(system.F), model.covariance, Kf, system.F @ Kf + M1)


def arma_gains(system: System, observability: bool = False) -> Gains:
    """By Deng and Li's (20), or with `observability` their (41)."""
    require_gain(system)
    try:
        gains = _gains(system, observability)
        if not gains.spectral_radius < 1:
            raise KinfError(_ILL)
        gains = replace(gains, P_pred=gains.achieved())
        # Only the optimal gain is the best one for the covariance that it achieves; the gap is its error.
        best = Gains.from_covariance(system, gains.P_pred)
    except np.linalg.LinAlgError:
        raise KinfError(_ILL) from None
    variances = np.abs(np.diag(gains.P_pred))
    resolved = np.min(np.diag(system.R)) / np.max(system.H**2)
    floor = 1e-12 * max(variances.max(), resolved)  # for a state that is known exactly
    allowed = TOLERANCE * np.sqrt(np.outer(variances + floor, 1 / np.diag(best.innovation_cov)))
    if not np.all(np.abs([gains.Kf - best.Kf, gains.Kp - best.Kp]) <= allowed):
        raise KinfError(_ILL)
    return gains
