"""The measurement update of the EKF and the UKF: the linear filter's own, run on the error of the state."""

from ukinf.kernels.kernel import Workspace
from ukinf.kernels.linear import factored
from ukinf.kernels.linear.dynamics import finite
from ukinf.kernels.nonlinear.functions import NAN, wrapped


def update(f: Workspace) -> int:
    """Use z - expected = H δx + v, and add δx to x. Where the model has no value, the measurement counts as missing."""
    x, z = f.x.copy(), f.z.copy()
    f.z[:] = wrapped(z - f.expected, f.measured_angles)
    for j in range(len(z)):
        if not finite(f.H[j]):
            f.H[j] = 0.0
            f.z[j] = NAN
    f.x[:] = 0.0
    status = factored.update(f)
    f.x[:] = wrapped(x + f.x, f.state_angles)
    f.z[:] = z
    return status
