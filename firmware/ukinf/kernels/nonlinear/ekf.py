"""The extended Kalman filter, on the UD factors. `move` and `sense` give their Jacobians too, in F and H."""

from kinf_shared.status import ACCEPTED, REFUSED
from ukinf.kernels.kernel import Workspace
from ukinf.kernels.linear import factored
from ukinf.kernels.linear.dynamics import finite
from ukinf.kernels.maths import ud
from ukinf.kernels.nonlinear import linearised, process
from ukinf.kernels.nonlinear.functions import wrapped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

sigmas = factored.sigmas


def predict(f: Workspace, move: "Callable") -> int:
    """x = transition(x), P = F P Fᵀ + Q."""
    f.point[:] = f.x
    move(f)
    if not (process.prepare(f) and finite(f.moved) and finite(f.F)):
        return REFUSED
    f.x[:] = wrapped(f.moved, f.state_angles)
    ud.thornton(f, f.F, f.U, f.D)
    return ACCEPTED


def update(f: Workspace, sense: "Callable") -> int:
    f.point[:] = f.x
    sense(f)
    return linearised.update(f)
