"""The routines of the preset `parity`: z = H x + v from redundant axes (Potter and Suman, 1977).

The least-squares residual e is the parity vector in the sensors' own coordinates, so eᵀe / σ² is χ² with three
degrees fewer than there are axes. The likeliest culprit has the largest eⱼ² / (1 - hⱼ (HᵀH)⁻¹ hⱼᵀ).
"""

import math

from ulab import numpy as np

from kinf_shared.faults import BY_PARITY
from kinf_shared.status import ACCEPTED, GATED, INVALID, REFUSED
from ukinf.kernels.common import chi_square, isolation
from ukinf.kernels.kernel import Workspace, routine

_LEAST = 1e-3  # of a pivot of HᵀH, and of the part of an axis that the others can check
_TIE = 0.99  # a suspect this close to the likeliest cannot be told from it


@routine
def _solve(f: Workspace) -> bool:
    """From the accepted axes. False, with nothing changed, if they do not span space."""
    m = len(f.z)
    used = f.H.T * np.array([1.0 if f.status[j] == ACCEPTED else 0.0 for j in range(m)])
    z = np.array([f.z[j] if f.status[j] != INVALID else 0.0 for j in range(m)])
    B = np.eye(3)
    weights = chi_square.whiten(np.dot(used, f.H), B)
    spanned = min(weights) > 0 and max(weights) < 1 / _LEAST
    if spanned:
        C = np.dot(B.T * weights, B)
        f.x[:] = np.dot(C, np.dot(used, z))
        f.residual[:] = (z - np.dot(f.H, f.x)) / f.noise
        for j in range(m):
            f.leverage[j] = np.dot(f.H[j], np.dot(C, f.H[j]))
        for k in range(3):
            f.sigma[k] = f.noise * math.sqrt(C[k, k])
    return spanned


def _culprit(f: Workspace) -> int:
    """Set `fault_score`, and return the axis to blame, or -1."""
    total, spare, best, second, culprit = 0.0, -3, 0.0, 0.0, -1
    for j in range(len(f.z)):
        used, square = f.status[j] == ACCEPTED, f.residual[j] * f.residual[j]
        total += square if used else 0.0
        spare += 1 if used else 0
        blame = square / (1 - f.leverage[j]) if used and 1 - f.leverage[j] > _LEAST else 0.0
        culprit = j if blame > best else culprit
        best, second = max(best, blame), max(second, min(best, blame))
    f.fault_score = total / f.thresholds[max(spare, 1) - 1] if spare > 0 else 0.0
    return culprit if f.fault_score > 1 and spare > 1 and second < _TIE * best else -1


def step(f: Workspace) -> int:
    for j in range(len(f.z)):
        f.status[j] = (GATED if f.isolated[j] else ACCEPTED) if abs(f.z[j]) < 1e9 * f.noise else INVALID
    if not _solve(f):  # the isolated axes are all that is left to go by
        for j in range(len(f.z)):
            f.status[j] = ACCEPTED if f.status[j] == GATED else f.status[j]
        if not _solve(f):
            return REFUSED
    culprit = _culprit(f)
    if culprit >= 0:
        f.isolated[culprit] = BY_PARITY
        f.status[culprit] = GATED
        _solve(f)
    worst = ACCEPTED
    for j in range(len(f.z)):
        if f.status[j] == GATED:
            isolation.serve(f, j, f.residual[j] * f.residual[j] <= f.thresholds[0] * (1 + f.leverage[j]))
        worst |= f.status[j]
    return worst


def sigmas(f: Workspace) -> None:
    """They follow each step by themselves."""
