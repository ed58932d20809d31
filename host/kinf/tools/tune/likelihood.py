"""The Gaussian likelihood of a recording, whose first few rows serve only to fix the state.

Without the dynamics the measurements are a moving average, whose covariance is banded. So one factorisation takes
the place of a filter's pass.
"""

import numpy as np
from scipy.linalg import lapack

from kinf.design.fraction import Fraction
from kinf.tools.tune.identify import lower_band


def standardised(s: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, float]:
    """The innovations in sigmas, and the log determinant of their covariance, for these autocovariances of s."""
    factor, failed = lapack.dpbtrf(lower_band(lags, len(s)), lower=1)
    if failed:
        return np.full_like(s, np.nan), np.inf
    return lapack.dtbtrs(factor, s.reshape(-1, 1), uplo="L")[0].reshape(s.shape), 2 * float(np.log(factor[0]).sum())


def cost(s: np.ndarray, lags: np.ndarray) -> float:
    """The negative log likelihood per row, but for a constant."""
    innovations, determinant = standardised(s, lags)
    return float(np.sum(innovations**2) + determinant) / (2 * len(s))


class GappedCost:
    """The same with the missing measurements integrated out.

    They enter s through a matrix M, so the covariance C becomes [[C, M], [Mᵀ, 0]], still banded when sorted by time.
    """

    def __init__(self, s: np.ndarray, fraction: Fraction, missing: np.ndarray) -> None:
        (rows, m), order = s.shape, fraction.order
        used = np.hstack([np.ones_like(missing), missing])
        used[:order, :m] = False
        place = np.cumsum(used).reshape(used.shape) - 1
        self._unit = unit = s.std(axis=0)
        self._rows, self._right = rows, np.zeros(used.sum())
        self._right[place[order:, :m]] = s / unit
        samples, (k, j) = place[order:, :m], np.nonzero(missing)
        self._pairs = [(samples[lag:, :, None], samples[: rows - lag, None, :]) for lag in range(order + 1)]
        # The slight prior keeps the matrix regular where a missing value touches nothing.
        self._fixed = [(place[k, m + j], place[k, m + j], np.full(len(k), -1e-14))]
        for lag, A in enumerate(fraction.A * unit / unit[:, None]):
            inside = (k + lag >= order) & (k + lag < len(missing))
            a, b = place[k[inside] + lag, :m], place[k[inside], m + j[inside]][:, None]
            self._fixed.append((a, b, A.T[j[inside]]))
        self._width = int(max(np.abs(a - b).max(initial=0) for a, b, *_ in (*self._pairs, *self._fixed)))

    def __call__(self, lags: np.ndarray) -> float:
        width, scaled = self._width, lags / np.outer(self._unit, self._unit)
        band = np.zeros((3 * width + 1, len(self._right)), order="F")
        for a, b, values in [*self._fixed, *((a, b, lag) for (a, b), lag in zip(self._pairs, scaled, strict=True))]:
            band[2 * width + a - b, b] = band[2 * width + b - a, a] = values
        factor, _, solution, failed = lapack.dgbsv(width, width, band, self._right, overwrite_ab=True)
        squares = self._right @ solution
        if failed or squares < 0:
            return np.inf
        return float(squares + np.log(np.abs(factor[2 * width])).sum()) / (2 * self._rows)
