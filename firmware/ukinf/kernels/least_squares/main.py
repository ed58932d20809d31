"""Recursive least squares for z = h X + v, with weights and forgetting, from an exact start.

The columns of X are channels that share the regressors, and so one factor: Liu's state matrix.
"""

import math

from ulab import numpy as np

from kinf_shared.status import ACCEPTED, INVALID, REFUSED
from ukinf.kernels.kernel import EPSILON, Workspace
from ukinf.kernels.maths import information
from ukinf.kernels.maths.information import UNKNOWN

LARGEST = 1e9  # of any input, so that sums of weighted squares fit float32
FLOOR = 1e-4  # of its peak, below which forgetting does not take a pivot


def _bounded(values: np.ndarray) -> bool:
    good = True
    for i in range(len(values)):
        good = good and abs(values[i]) <= LARGEST
    return good


def _forget(f: Workspace) -> None:
    """D = λ D, down to a floor: a direction that is not excited keeps its estimate, and the others still track."""
    for i in range(len(f.D)):
        f.peak[i] = max(f.peak[i], f.D[i]) if f.determined else 0.0
        spare = max(f.D[i] - FLOOR * f.peak[i], 0.0)
        information.add_to_pivot(f.D, f.carry, i, -min(f.fading * f.D[i], spare))


def _learn(f: Workspace) -> None:
    n, m = len(f.h), len(f.z)
    if f.forgets:
        _forget(f)
    f.row[:n] = f.h
    f.row[n:] = f.z
    information.fold(f.T, f.D, f.carry, f.row, f.weight)
    for j in range(m):
        f.innovation[j] = f.row[n + j] if f.determined else math.nan
    # The ulab engine's floats may be coarser than the model's.
    f.determined = 1 if information.determined(f.T, f.D, max(f.resolution, (800 * EPSILON) ** 2)) else 0
    if f.determined:
        for j in range(m):
            information.solve(f.T, f.column, j)
            for i in range(n):
                f.x[i * m + j] = f.column[i]


def step(f: Workspace) -> int:
    """The channels share one covariance, so a row is used whole or not at all."""
    usable = _bounded(f.h) and 0 <= f.weight <= LARGEST
    status = (ACCEPTED if _bounded(f.z) else INVALID) if usable else REFUSED
    for j in range(len(f.z)):
        f.status[j] = status
    if status == ACCEPTED:
        _learn(f)
    else:
        f.innovation[:] = math.nan
    return status


def sigmas(f: Workspace) -> None:
    m = len(f.z)
    if f.determined:
        variances = information.variances(f.T, f.D)
        for i in range(len(f.h)):
            f.sigma[i * m : (i + 1) * m] = f.noise * math.sqrt(variances[i])
    else:
        f.sigma[:] = UNKNOWN
