"""The time-varying Kalman filter, one scalar measurement at a time, on either factored form of P."""

import math

from ulab import numpy as np

from kinf_shared.status import ACCEPTED
from ukinf.kernels.kernel import Workspace, routine, rows
from ukinf.kernels.linear import adaptive, dynamics
from ukinf.kernels.linear.ordering import inward, outward
from ukinf.kernels.maths import gate, sqrt, ud

FORMS = {"ud": ud, "sqrt": sqrt}


def _fade(f: Workspace) -> None:
    """P = s P, which makes the filter forget."""
    if f.fades and f.form == "ud":
        f.D[:] = f.D * f.fading
    elif f.fades:
        f.S[:, :] = f.S * math.sqrt(f.fading)


def propagate(f: Workspace) -> None:
    FORMS[f.form].propagate(f)
    _fade(f)


@routine
def predict(f: Workspace) -> None:
    steps = dynamics.refresh(f)
    if "Q" in f.adapt:
        f.Dq[:] = (f.Dq if "Q" in f.varying or "dt" in f.varying else f.nominal_Dq) * f.Q_scale
    for _ in range(steps):
        f.x[:] = dynamics.moved(f)
        FORMS[f.form].propagate(f)
        if "Q" in f.adapt:
            f.correction[:] = np.dot(f.F, f.correction)
    _fade(f)


def variance_along(f: Workspace, h: np.ndarray) -> float:
    """h P hᵀ, a column of the factor at a time, so that a large filter keeps it as a loop."""
    total = 0.0
    for k in rows(len(h)):
        a = np.dot(h, f.U[:, k] if f.form == "ud" else f.S[:, k])
        total += a * (f.D[k] * a if f.form == "ud" else a)
    return total


def usable(f: Workspace) -> bool:
    """Whether a run-time H and R make sense. Factors R = L diag(r) Lᵀ, as the host does for a constant one."""
    good = "H" not in f.varying or dynamics.finite(f.H)
    if "R" in f.varying:
        f.C[:, :] = f.R[::-1, ::-1]
        ud.factor(f.C, f.L[::-1, ::-1], f.r[::-1])
        good = good and dynamics.finite(f.R) and min(f.r) > 0
    return good


def _measure(f: Workspace, j: int, z: float, h: np.ndarray, r: float) -> int:
    """Use z = h x + v, var(v) = r, as measurement j, if it passes the gate."""
    form = FORMS[f.form]
    f.innovation[j] = innovation = z - np.dot(h, inward(f, f.x))
    if f.gated:
        a, b = form.project(f, h)
    variance = r + np.dot(a, b) if f.gated else 0.0
    status = gate.judge(f, j, innovation, variance)
    if status == ACCEPTED:
        if not f.gated:  # then one pass over U does it all
            a, b = form.project(f, h)
        correction, variance = form.correct(f, a, b, r, innovation)
        f.x[:] = f.x + outward(f, correction)
        if "Q" in f.adapt:
            adaptive.follow_Q(f, np.dot(h, f.echo), innovation, variance, r)
            f.correction[:] = f.correction + correction
        if "R" in f.adapt:
            adaptive.follow_R(f, j, innovation, variance)
    elif not f.gated:
        variance = r + variance_along(f, h)
    f.status[j], f.innovation_variance[j] = status, variance
    return status


def _measure_whitened(f: Workspace, j: int) -> int:
    """Take from measurement j what the noise of the earlier ones says of its own (L holds no diagonal).

    If it goes unused, its noise stays unknown, and so joins the noise of those that follow.
    """
    z, h = f.z[j] - np.dot(f.L_left[j], f.z_white), f.H[j] - np.dot(f.L_left[j], f.H_white)
    status = _measure(f, j, z, h, f.r_left[j])
    if status == ACCEPTED:
        f.z_white[j] = z
        f.H_white[j] = h
    else:
        f.z_white[j] = 0.0
        f.H_white[j] = 0.0
        ud.rank_one(f.L_left[::-1, ::-1], f.r_left[::-1], f.L_left[::-1, j].copy(), f.r_left[j])
    return status


@routine
def update(f: Workspace) -> int:
    if "Q" in f.adapt:
        f.echo[:] = f.correction
        f.correction[:] = 0.0
    if f.whitened:
        f.L_left[:, :] = f.L
        f.r_left[:] = f.r
    worst = ACCEPTED
    for j in rows(len(f.z)):
        if f.whitened:
            worst |= _measure_whitened(f, j)
        else:
            worst |= _measure(f, j, f.z[j], f.H[j], f.r[j])
    return worst


def sigmas(f: Workspace) -> None:
    for i in rows(len(f.sigma)):
        f.sigma[i] = math.sqrt(FORMS[f.form].variance_of(f, i))
    f.sigma[:] = outward(f, f.sigma)
