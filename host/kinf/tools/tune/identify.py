"""Identifies the moving-average side of the ARMA innovation model, s(k) = Σ D[j] e(k-j), from the samples of s."""

import numpy as np
from scipy.linalg import lapack

from kinf.base.errors import KinfError

_MOST_CELLS = 100_000_000  # of the refinement's regressors


def extended_least_squares(s: np.ndarray, order: int) -> np.ndarray:
    """Recursive least squares on the past residuals, which stand in for the innovations. All channels share one P."""
    m = s.shape[1]
    weights, P, past = np.zeros((m, m * order)), np.eye(m * order), np.zeros(m * order)
    for sample in s:
        spread = P @ past
        share = 1 / (1 + past @ spread)
        residual = (sample - weights @ past) * share  # with the weights as they are about to be
        weights += residual[:, None] * spread
        P -= spread[:, None] * spread * share
        past[m:], past[:m] = past[:-m], residual
    return np.concatenate([np.eye(m)[None], weights.reshape(m, order, m).swapaxes(0, 1)])


def _radius(D: np.ndarray) -> float:
    m = D.shape[1]
    companion = np.eye(m * (len(D) - 1), k=-m)
    companion[:m] = -np.hstack(list(D[1:]))
    return float(np.abs(np.linalg.eigvals(companion)).max())


def lower_band(blocks: np.ndarray, rows: int) -> np.ndarray:
    """LAPACK's storage of the lower triangle of a block Toeplitz matrix, whose first block column is `blocks`."""
    m = blocks.shape[1]
    column = np.vstack([*blocks, np.zeros((m, m))])
    return np.tile(np.array([column[j : j + m * len(blocks), j] for j in range(m)]), (rows, 1)).T


def _inverse(D: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """D⁻¹ applied to signals, by sample, channel and signal."""
    flat = signals.reshape(-1, signals.shape[2])
    return np.asarray(lapack.dtbtrs(lower_band(D, len(signals)), flat, uplo="L")[0]).reshape(signals.shape)


def _residuals(D: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The innovations, and the responses to those before the recording, which are fitted and taken out."""
    count = s.shape[1] * (len(D) - 1)
    both = _inverse(D, np.column_stack([s.ravel(), np.eye(s.size, count)]).reshape(*s.shape, -1))
    flat = both.reshape(s.size, -1)
    return both[..., 0] - both[..., 1:] @ np.linalg.lstsq(flat[:, 1:], flat[:, 0])[0], both[..., 1:]


def _refined(D: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Repeats the regression with its regressors filtered by D⁻¹, which is Gauss-Newton on the prediction errors.

    Extended least squares alone is sure to converge only if 1/D - 1/2 is positive real, and a slow filter's is not.
    """
    (rows, m), order = s.shape, len(D) - 1
    e, starts = _residuals(D, s)
    for _ in range(100):
        regressors = np.zeros((rows, m, order, m, m))
        for lag, i in np.ndindex(order, m):
            regressors[lag + 1 :, i, lag, i] = e[: -lag - 1]
        whiten = np.linalg.inv(np.linalg.cholesky(e.T @ e))
        slopes = whiten @ np.concatenate([_inverse(D, regressors.reshape(rows, m, -1)), starts], axis=2)
        step = np.linalg.lstsq(slopes.reshape(s.size, -1), (e @ whiten.T).ravel())[0][: order * m * m]
        gained = 0.0
        for halvings in range(20):
            tried = D + np.concatenate([np.zeros(m * m), step]).reshape(D.shape) / 2**halvings
            if _radius(tried) < 1:
                fresh, responses = _residuals(tried, s)
                gained = rows * (np.linalg.slogdet(e.T @ e)[1] - np.linalg.slogdet(fresh.T @ fresh)[1])
                if gained > 0:
                    D, e, starts = tried, fresh, responses
                    break
        if gained < 1e-3:
            break
    return D, e.T @ e / rows


def _damped(D: np.ndarray, radius: float) -> np.ndarray:
    """With its zeros drawn in to within this radius."""
    return np.asarray(D * (radius / max(radius, _radius(D))) ** np.arange(len(D))[:, None, None])


def identify(s: np.ndarray, A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stable D, and the covariance of the innovations, where s is the measurements filtered by A."""
    order = len(A) - 1
    if s.size * s.shape[1] ** 2 * order > _MOST_CELLS:
        raise KinfError("--method arma cannot hold this many rows of this many measurements: use --method likelihood")
    colour = np.linalg.cholesky(s.T @ s / len(s))
    whiten = np.linalg.inv(colour)
    s, A = s @ whiten.T, whiten @ A @ colour
    # A slow filter's D is close to A, in a valley too narrow for the recursion to find, so that is a second start.
    slow = min(
        (_damped(A, 1 - gap) for gap in np.geomspace(0.3, 3e-4, 7)),
        key=lambda D: float(np.sum(_residuals(D, s)[0] ** 2)),
    )
    starts = _damped(extended_least_squares(s, order), 0.99), slow
    D, covariance = min((_refined(D, s) for D in starts), key=lambda fit: np.linalg.slogdet(fit[1])[1])
    return colour @ D @ whiten, colour @ covariance @ colour.T
