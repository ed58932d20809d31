"""The unscented filter (Julier, 2002; α = 1, β = 2, κ = 0), in square-root form: P = U D Uᵀ is never formed.

It is written as a regression on the sigma points (Lefebvre, Bruyninckx and De Schutter, 2002). With d± the change of a
function from x to x ± √(n Dⱼ) Uⱼ, and bⱼ = (d₊ + d₋) / 2, the unscented transform is

    mean = value at x + μ,  μ = Σ bⱼ / n,  covariance = J P Jᵀ + Σ bⱼ bⱼᵀ / n + μ μᵀ,  J Uⱼ = (d₊ - d₋) / 2 √(n Dⱼ).

Every term is added, so there is no downdate that could fail.
"""

import math

from ulab import numpy as np

from kinf_shared.status import ACCEPTED, REFUSED
from ukinf.kernels.kernel import TINY, Workspace, rows
from ukinf.kernels.linear import factored
from ukinf.kernels.linear.dynamics import finite
from ukinf.kernels.maths import ud
from ukinf.kernels.nonlinear import linearised, process
from ukinf.kernels.nonlinear.functions import NAN, wrapped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

sigmas = factored.sigmas


def _regress(
    f: Workspace, function: "Callable", value: np.ndarray, angles: tuple, J: np.ndarray, bends: np.ndarray
) -> None:
    """`function` writes `value`. Leaves the mean there, and in the rows of `bends` each bⱼ / √n, then μ."""
    n = len(f.x)
    f.point[:] = f.x
    function(f)
    centre = value.copy()
    J[:, :] = 0.0
    bends[n] = 0.0
    for j in rows(n):
        reach = math.sqrt(n * f.D[j] + TINY)
        f.point[:] = f.x + f.U[:, j] * reach
        function(f)
        ahead = wrapped(value - centre, angles)
        f.point[:] = f.x - f.U[:, j] * reach
        function(f)
        behind = wrapped(value - centre, angles)
        J[:, j] = (ahead - behind) * (0.5 / reach) - np.dot(J, f.U[:, j])
        bends[j] = (ahead + behind) * (0.5 / math.sqrt(n))
        bends[n] = bends[n] + (ahead + behind) * (0.5 / n)
    value[:] = centre + bends[n]


def predict(f: Workspace, move: "Callable") -> int:
    _regress(f, move, f.moved, f.state_angles, f.F, f.state_bends)
    if not (process.prepare(f) and finite(f.moved) and finite(f.F)):
        return REFUSED
    f.x[:] = wrapped(f.moved, f.state_angles)
    ud.thornton(f, f.F, f.U, f.D)
    for k in rows(len(f.x) + 1):
        ud.rank_one(f.U, f.D, f.state_bends[k].copy(), 1.0)
    return ACCEPTED


def update(f: Workspace, sense: "Callable") -> int:
    """What the regression leaves unexplained joins the measurement noise, L diag(r) Lᵀ."""
    _regress(f, sense, f.expected, f.measured_angles, f.H, f.bends)
    for j in range(len(f.z)):
        if not finite(f.bends[:, j]):
            f.bends[:, j] = 0.0
            f.expected[j] = NAN
    f.L[:, :] = f.sensor_L
    f.r[:] = f.sensor_r
    for k in rows(len(f.x) + 1):
        ud.rank_one(f.L[::-1, ::-1], f.r[::-1], f.bends[k][::-1].copy(), 1.0)
    return linearised.update(f)
