"""Scales for a constant-gain filter in integers, and the most that their rounding can cost.

Both come from the l1 norm of the closed loop's impulse responses, which is its exact peak-to-peak gain.
"""

from dataclasses import dataclass

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.system import System

HALF = 13  # as in ukinf.kernels.linear.forms.fixed
TOP = 1 << 2 * HALF
_ROW_SUM = 14.9  # times TOP, with a product's lower half and the rounding, this stays under 2³⁰
_PRODUCT_ERROR = 2.5  # counts: the dropped lower halves, the shift, and the coefficient's own rounding
_LONGEST = 1 << 17  # steps of an impulse response


@dataclass(frozen=True)
class Scaling:
    """A unit is the value of one count, a power of two. The matrices act on counts."""

    x_unit: np.ndarray
    z_unit: np.ndarray
    u_unit: np.ndarray
    moves: np.ndarray  # [F B]
    observes: np.ndarray  # -H
    corrects: np.ndarray  # K
    peak: np.ndarray  # of each state, while no measurement is missing
    error: np.ndarray  # the most by which rounding then moves it


def _responses(A: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Upper bounds on the sum and on the largest of |Aᵏ B| over all k. A geometric series covers the tail."""
    terms, power = B[np.newaxis], A
    while np.abs(np.linalg.eigvals(np.abs(power))).max() > 1e-4:
        if len(terms) >= _LONGEST or terms.size > 1 << 23:
            raise KinfError('the filter settles too slowly for filter.precision = "fixed" to bound it: use float32')
        terms, power = np.concatenate([terms, power @ terms]), power @ power
    tail = np.linalg.inv(np.eye(len(A)) - np.abs(power))
    return tail @ np.abs(terms).sum(axis=0), tail @ np.abs(terms).max(axis=0)


def _unit(peak: np.ndarray) -> np.ndarray:
    return np.asarray(2.0 ** np.ceil(np.log2(peak / TOP)))


def scale(system: System, K: np.ndarray, sigma: np.ndarray, bound: np.ndarray) -> Scaling:
    """`bound` holds the largest size of each measurement, and then of each input."""
    F, B, H = system.F, system.B, system.H
    m, n = H.shape
    # How x, x⁻ and y, stacked, answer to something added to each of them.
    to_x = np.eye(2 * n + m, n)
    to_y = np.vstack([K, np.zeros((n, m)), np.eye(m)])
    to_prior = np.vstack([np.eye(n), np.eye(n), np.zeros((m, n))]) - to_y @ H
    start = to_x @ system.x0[:, np.newaxis]
    sums, largest = _responses(to_prior @ F @ to_x.T, np.hstack([to_y, to_prior @ B, to_prior, to_x, start]))
    peak = sums[:, : len(bound)] @ bound + largest[:, -1]
    x_unit = _unit(1.01 * np.maximum(peak[:n], peak[n : 2 * n]) + sigma + 1e-20)
    z_unit, u_unit = _unit(1.01 * np.maximum(peak[2 * n :], bound[:m])), _unit(1.01 * bound[m:])
    for _ in range(64):
        moves = np.hstack([F * x_unit, B * u_unit]) / x_unit[:, np.newaxis]
        observes, corrects = -H * x_unit / z_unit[:, np.newaxis], K * z_unit / x_unit[:, np.newaxis]
        x_full = np.maximum(np.abs(moves).sum(axis=1), 1 + np.abs(corrects).sum(axis=1)) > _ROW_SUM
        z_full = 1 + np.abs(observes).sum(axis=1) > _ROW_SUM
        if not (x_full.any() or z_full.any()):
            break
        x_unit, z_unit = x_unit * (1 + x_full), z_unit * (1 + z_full)
    else:
        raise KinfError('no scaling keeps filter.precision = "fixed" within 31 bits for this model: use float32')
    lost = [_PRODUCT_ERROR * np.count_nonzero(matrix, axis=1) for matrix in (observes, moves, corrects)]
    lost[1] -= _PRODUCT_ERROR * (np.diag(F) == 1)
    added = np.concatenate([(lost[0] + 1) * z_unit, u_unit, lost[1] * x_unit, lost[2] * x_unit])
    error = sums[:, :-1] @ added + largest[:, -1 - n : -1] @ x_unit
    room = TOP * np.concatenate([x_unit, x_unit, z_unit]) - peak
    if np.any(error > room):
        raise KinfError('filter.bound is too large for filter.precision = "fixed": rounding could saturate the filter')
    published = error[:n] + 2 * x_unit  # float32 holds 24 of the 26 bits
    return Scaling(x_unit, z_unit, u_unit, moves, observes, corrects, peak[:n], published)
