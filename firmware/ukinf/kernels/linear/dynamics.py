"""The process model x' = F x + B u + w of a linear filter, where parts of it may change at run time."""

from ulab import numpy as np

from kinf_shared.status import REFUSED
from ukinf.kernels.kernel import HUGE, Workspace
from ukinf.kernels.linear.ordering import inward, outward
from ukinf.kernels.maths import ud

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_SUBSTEPS = 1000


def finite(values: np.ndarray) -> bool:
    return abs(np.sum(values)) <= HUGE


def usable(f: Workspace) -> bool:
    """Whether the run-time inputs of a prediction make sense."""
    good = not f.controlled or finite(f.u)
    if "F" in f.varying:
        good = good and finite(f.F)
    if "Q" in f.varying:
        good = good and finite(f.Q) and min([f.Q[k, k] for k in range(len(f.Q))]) >= 0
    if "dt" in f.varying:
        good = good and 0 <= f.dt <= (MOST_SUBSTEPS * f.time_unit if f.substeps else 1e6)
    if "fading" in f.varying:
        good = good and 1 <= f.fading <= 1e6
    return good


def step(f: Workspace, predict: "Any", update: "Any") -> int:
    """For a filter whose `predict` does the checking: what it refuses has no update."""
    if predict(f) == REFUSED:
        return REFUSED
    return update(f)


def _series(terms: np.ndarray, h: float, n: int) -> np.ndarray:
    """Σ terms[k] hᵏ, where the terms are matrices of n rows, stacked."""
    total = terms[len(terms) - n :]
    for start in range(len(terms) - 2 * n, -1, -n):
        total = total * h + terms[start : start + n]
    return total


def refresh(f: Workspace) -> int:
    """Bring F, B and the factors of G Q Gᵀ up to date. Returns how many times to apply them.

    A long dt is split into steps for which the host's Taylor series have converged.
    """
    n, steps = len(f.x), 1
    if "mark" in f.varying:
        f.F[:, :] = _series(f.F_terms, 1.0 if f.mark else 0.0, n)
    if "dt" in f.varying:
        if f.substeps:
            steps += int(f.dt / f.time_unit)
        h = f.dt / f.time_unit / steps if f.substeps else f.dt
        f.F[:, :] = _series(f.F_terms, h, n)
        if f.controlled:
            f.B[:, :] = _series(f.B_terms, h, n)
    if f.form != "steady" and ("dt" in f.varying or "Q" in f.varying):
        f.W[:, :n] = _series(f.Q_terms, h, n) if "dt" in f.varying else np.dot(np.dot(f.G, f.Q), f.G.T)
        f.Uq[:, :] = np.eye(n)
        ud.factor(f.W, f.Uq, f.Dq)
    return steps


def moved(f: Workspace) -> np.ndarray:
    """F x + B u."""
    x = np.dot(f.F, inward(f, f.x))
    return outward(f, x + np.dot(f.B, f.u) if f.controlled else x)
