"""What every form does before it predicts."""

from ukinf.kernels.kernel import Workspace
from ukinf.kernels.linear.dynamics import finite


def prepare(f: Workspace) -> bool:
    """Scale the process noise to this step's length. Returns whether the inputs make sense."""
    f.Dq[:] = f.noise_density * f.dt
    return 0 <= f.dt <= 1e6 and (not f.controlled or finite(f.u))
