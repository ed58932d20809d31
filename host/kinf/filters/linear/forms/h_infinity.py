"""Form `h-infinity`: the central a posteriori H∞ filter in its steady state.

Its Riccati equation is the Kalman filter's with one more measurement, of x / γ, whose noise has covariance -I.
Taking that measurement only adds to the covariance, as process noise would. So the filter is the constant-gain
Kalman filter of a noisier system, and needs no kernel of its own.
"""

import math
from dataclasses import replace

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Program
from kinf.base.quiet import no_warnings
from kinf.base.system import System
from kinf.filters.common.reference import Reference
from kinf.filters.linear.program import linear_program
from kinf.filters.linear.reference import LinearReference
from kinf.filters.linear.settings import FileFilterSection, LinearFilterSection


def _riccati(system: System, gamma: float, scale: float) -> np.ndarray:
    """The predicted covariance. SciPy's solver gets it in units of `scale`, and whitened measurements."""
    from scipy.linalg import solve_discrete_are

    m, n = system.H.shape
    whiten, Q = np.linalg.inv(np.linalg.cholesky(system.R)), system.process_noise / scale
    H = np.vstack([whiten @ system.H, np.eye(n) / gamma]) * math.sqrt(scale)
    cross = np.hstack([system.G @ system.S @ whiten.T, np.zeros((n, n))]) / math.sqrt(scale)
    with no_warnings():
        P = solve_discrete_are(system.F.T, H.T, (Q + Q.T) / 2, np.diag([1.0] * m + [-1.0] * n), s=cross)
    return np.asarray(P * scale)


def noisier(system: System, gamma: float) -> System | None:
    """The system whose steady Kalman filter meets the bound on this one, or None if no filter does."""
    from kinf.design.gains import Gains

    n, S = len(system.F), system.G @ system.S
    for scale in (float(np.abs(system.process_noise).max()) or 1.0, 1.0):
        try:
            gains = Gains.from_covariance(system, _riccati(system, gamma, scale))
            room = np.linalg.cholesky(np.eye(n) - gains.P_filt / gamma / gamma)  # fails unless P⁺ < γ² I
            added = np.linalg.solve(room, (system.F @ gains.P_filt - S @ gains.Kf.T).T) / gamma
            result = replace(system, G=np.eye(n), Q=system.process_noise + added.T @ added, S=S, continuous=None)
            gains = replace(gains, system=result)
            # Below the least gamma the solver may return what is no solution. A stable one is also semidefinite.
            if gains.spectral_radius < 1 and gains.residual() < 1e-7:
                return result
        except (ValueError, np.linalg.LinAlgError):
            continue
    return None


def least_gamma(system: System) -> float:
    """By bisection, and rounded up to four digits."""
    from kinf.design import steady_state

    low = high = math.sqrt(np.linalg.eigvalsh(steady_state(system).P_filt)[-1]) or 1e-30
    for _ in range(60):
        if noisier(system, high):
            break
        low, high = high, 2 * high
    else:
        raise KinfError("no filter.gamma was found feasible: the model is too badly scaled for an H∞ filter")
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (low, middle) if noisier(system, middle) else (middle, high)
    unit = 10.0 ** (math.floor(math.log10(high)) - 3)
    return math.ceil(high / unit) * unit


class Form:
    def __init__(self, system: System, settings: FileFilterSection) -> None:
        sigma = np.sqrt(np.diag(system.R))
        if not sigma.all() or np.linalg.eigvalsh(system.R / np.outer(sigma, sigma))[0] < 1e-14:
            raise KinfError("model.R is singular, but filter.form = h-infinity weighs the noise by its inverse")
        found = None if settings.gamma is None else noisier(system, settings.gamma)
        if found is None:
            problem = (
                "is missing" if settings.gamma is None else f"= {settings.gamma:g} is a bound that no filter meets"
            )
            raise KinfError(f"filter.gamma {problem}: the least feasible gamma is {least_gamma(system):.4g}")
        self._system, self._settings = found, LinearFilterSection(form="steady", precision=settings.precision)

    def program(self) -> Program:
        return linear_program(self._system, self._settings)

    def reference(self) -> Reference:
        return LinearReference(self._system, self._settings)
