"""Spectral factorisation of a moving average (Gevers and Wouters, 1978)."""

import numpy as np

from kinf.base.errors import KinfError

MOST_STEPS = 1 << 16


def factorise(autocovariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stable D, with D[0] = I, and the covariance of the white e for which Σ D[j] e(k-j) has these lags.

    Each step makes one more sample orthogonal to those before it. The error is about squared whenever the number
    of steps doubles, so that is when it is looked at.
    """
    order, m = len(autocovariances) - 1, autocovariances.shape[1]
    colour = np.linalg.cholesky(autocovariances[0])
    whiten = np.linalg.inv(colour)
    wanted = whiten @ autocovariances @ whiten.T
    past: list[np.ndarray] = []  # the latest rows of D, newest first
    inverses: list[np.ndarray] = []  # and of their innovations' covariances
    checked = np.zeros_like(wanted)
    for step in range(1, MOST_STEPS + 1):
        cross, D = wanted.copy(), np.zeros_like(wanted)  # cross[lag] = E[s(k) e(k-lag)ᵀ]
        for lag in range(len(past), 0, -1):
            for older in range(lag + 1, len(past) + 1):
                cross[lag] -= cross[older] @ past[lag - 1][older - lag].T
            D[lag] = cross[lag] @ inverses[lag - 1]
            cross[0] -= cross[lag] @ D[lag].T
        cross[0] = (cross[0] + cross[0].T) / 2
        past, inverses = [D, *past][:order], [np.linalg.inv(cross[0]), *inverses][:order]
        if step > 2 * order and step & (step - 1) == 0:
            if np.abs(cross - checked).max() < 1e-10 * np.linalg.eigvalsh(cross[0])[0]:
                D = colour @ D @ whiten
                D[0] = np.eye(m)
                return D, colour @ cross[0] @ colour.T
            checked = cross
    raise KinfError(
        f"the spectral factorisation has not converged in {MOST_STEPS:,} steps: the spectrum has a zero too near the "
        "unit circle, as a very slow filter's does. Use --method dare"
    )
