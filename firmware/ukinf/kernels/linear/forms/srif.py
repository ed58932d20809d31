"""The square-root information filter (Bierman, 1977), on the factors of `ukinf.kernels.maths.information`.

The unknowns are [w, x]: first the `noises` white inputs that will drive the next step, then the state. So the
lower block of T is the state's own information, and a measurement whose noise is correlated with w is only a row
that has entries for w. Measurements touch the unknowns from `first` on. T's unit diagonal is stored.
"""

from ulab import numpy as np

from kinf_shared.status import ACCEPTED, INVALID, REFUSED
from ukinf.kernels.kernel import EPSILON, HUGE, TINY, Workspace, routine, rows
from ukinf.kernels.maths import information, ud
from ukinf.kernels.maths.information import UNKNOWN

SUREST = 1e-4 / TINY  # the information of a state that decays without noise stops here, short of overflow


def _usable(value: float) -> bool:
    return value * value <= HUGE


def refuses(f: Workspace) -> bool:
    """Whether u is unusable, which the status then says."""
    bad = f.controlled and not np.dot(f.u, f.u) <= HUGE
    if bad:
        for j in range(len(f.z)):
            f.status[j] = REFUSED
    return bad


def judge(f: Workspace) -> int:
    worst = ACCEPTED
    for j in range(len(f.z)):
        f.status[j] = ACCEPTED if _usable(f.z[j]) else INVALID
        worst |= f.status[j]
    return worst


def forget(f: Workspace, count: int) -> None:
    """Of the first `count` unknowns, keep only that w has unit variance."""
    for i in range(count):
        f.T[i, i + 1 :] = 0.0
        f.D[i] = 1.0 if i < f.noises else 0.0
    f.carry[:, :] = 0.0


@routine
def _fold(f: Workspace, weight: float) -> None:
    information.fold(f.T, f.D, f.carry, f.row, weight)


@routine
def _fold_measurement(f: Workspace, weight: float) -> None:
    k = f.first
    information.fold(f.T[k:, k:], f.D[k:], f.carry[k:, k:], f.row[k:], weight)


def advance(f: Workspace, u: np.ndarray | None) -> None:
    """Restate each row through x = F⁻¹ (x' - B u - Γ w), and then drop the rows that solve for w."""
    k, first, q = len(f.D), f.first, f.noises
    f.old_T[:, :] = f.T[first:]
    f.old_D[:] = f.D[first:]
    forget(f, k)
    if first < q:  # what was known of w is among the old rows
        f.D[:q] = 0.0
    for i in rows(k - first):
        f.row[:] = np.dot(f.old_T[i], f.back)
        if u is not None:
            f.row[k] += np.dot(f.row[q:k], np.dot(f.B, u))
        _fold(f, f.old_D[i])
    forget(f, q)
    for i in range(q, k):
        f.D[i] = min(f.D[i], SUREST)


def _whiten(f: Workspace, z: np.ndarray) -> None:
    """Make the equations independent, by the factors of the part of R that belongs to those present."""
    m = len(z)
    present = np.array([1.0 if _usable(z[j]) else 0.0 for j in range(m)])
    for j in range(m):
        f.C[j] = f.R[j] * present * present[j]
    ud.factor(f.C, f.Ur, f.r)
    for j in range(m - 1, 0, -1):
        for i in rows(j):
            f.equations[i] = f.equations[i] - f.Ur[i, j] * f.equations[j]


def measure(f: Workspace, z: np.ndarray) -> None:
    k = len(f.D)
    f.equations[:, :k] = f.H
    for j in range(len(z)):
        f.equations[j, k] = z[j] if _usable(z[j]) else 0.0
    if f.whitened:
        _whiten(f, z)
    else:
        for j in range(len(z)):
            f.r[j] = f.R[j, j] if _usable(z[j]) else 0.0
    for j in rows(len(z)):
        if f.r[j] > 0:
            f.row[:] = f.equations[j]
            _fold_measurement(f, 1 / f.r[j])


@routine
def estimate(f: Workspace) -> None:
    """Bring x up to date. A state that was determined stays so, unless its information underflows."""
    q = f.noises
    T, D = f.T[q:, q:], f.D[q:]
    # The ulab engine's floats may be coarser than the model's.
    resolved = information.determined(T, D, max(f.resolution, (800 * EPSILON) ** 2))
    f.determined = 1 if resolved or (f.determined and min([D[i] for i in range(len(D))]) > TINY) else 0
    if f.determined:
        information.solve(T, f.x)


def sigmas(f: Workspace) -> None:
    q = f.noises
    if f.determined:
        f.sigma[:] = np.sqrt(information.variances(f.T[q:, q:], f.D[q:]))
    else:
        f.sigma[:] = UNKNOWN
