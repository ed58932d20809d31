"""The covariance as P = S Sᵀ, updated one measurement at a time. The interface is that of `ukinf.kernels.maths.ud`."""

import math

from ulab import numpy as np

from ukinf.kernels.kernel import Workspace, rounded, rows
from ukinf.kernels.maths import ud


def propagate(f: Workspace) -> None:
    """P = F P Fᵀ + Uq Dq Uqᵀ. Gram-Schmidt gives U and D, and S = U √D is upper triangular."""
    S, D, n = f.S, f.D, len(f.D)
    D[:] = 1.0
    ud.thornton(f, f.F, S, D)
    for j in range(n):
        root = math.sqrt(D[j])
        S[: j + 1, j] = S[: j + 1, j] * root
        f.carry[j] += (D[j] - rounded(root * root)) * (1 / D[j])


def project(f: Workspace, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two vectors whose dot product is h P hᵀ: both are Sᵀ hᵀ."""
    a = np.dot(h, f.S)
    return a, a


def potter(S: np.ndarray, gain: np.ndarray, a: np.ndarray, r: float, y: float) -> tuple[np.ndarray, float]:
    """S -= K aᵀ / (1 + √(r / α)), with α = aᵀ a + r and K = S a / α (Potter, 1963). S fills in. Returns K y and α."""
    variance = np.dot(a, a) + r
    inverse = 1 / variance
    shrunk = a * (1 / (1 + math.sqrt(r * inverse)))
    for i in rows(len(a)):
        gain[i] = np.dot(S[i], a) * inverse
        S[i] = S[i] - gain[i] * shrunk
    return gain * y, variance


def carlson(S: np.ndarray, a: np.ndarray, r: float, y: float) -> tuple[np.ndarray, float]:
    """The same update, column by column, which keeps S upper triangular (Carlson, 1973). Returns K y and α."""
    b = np.zeros(len(a))
    variance, inverse = r, 1 / r
    for j in range(len(a)):
        before, slope = variance, a[j] * inverse
        variance = before + a[j] * a[j]
        inverse = 1 / variance
        column = S[: j + 1, j].copy()
        S[: j + 1, j] = (column - slope * b[: j + 1]) * math.sqrt(before * inverse)
        b[: j + 1] = b[: j + 1] + a[j] * column
    return b * (inverse * y), variance


def correct(f: Workspace, a: np.ndarray, _: np.ndarray, r: float, y: float) -> tuple[np.ndarray, float]:
    """P -= K h P for one measurement of variance r. Returns K y and var(y)."""
    return potter(f.S, f.column, a, r, y) if f.potter else carlson(f.S, a, r, y)


def variance_of(f: Workspace, i: int) -> float:
    """P[i, i]."""
    row = f.S[i]
    return np.dot(row, row)
