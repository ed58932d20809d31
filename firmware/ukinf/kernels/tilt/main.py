"""One angle and its gyro's bias, by a constant gain: the gyro drives the angle, and gravity's direction corrects it."""

import math

from kinf_shared.status import REFUSED
from ukinf.kernels.kernel import Workspace
from ukinf.kernels.linear import main as linear
from ukinf.kernels.maths import rotation


def step(f: Workspace) -> int:
    if not (0 <= f.dt_us <= 1_000_000 and abs(f.gyro[f.axis]) < 1e3):
        return REFUSED
    f.dt = f.dt_us * 1e-6
    f.u[0] = f.gyro[f.axis]
    ahead, up = f.accel[0] if f.axis else -f.accel[1], -f.accel[2]
    seen = math.atan2(ahead, up)
    weighed = 4 < ahead * ahead + up * up < 1e8  # in free fall there is no direction to see
    if weighed and not f.started:
        f.x[0], f.started = seen, 1
    seen += f.u[0] * f.dt / 2  # a sample is the mean since the last, and so half a step old
    f.z[0] = f.x[0] + rotation.wrapped(seen - f.x[0]) if weighed else math.nan
    status = linear.step(f)
    f.x[0] -= 2 * math.pi * int(f.x[0] / (2 * math.pi) + (0.5 if f.x[0] > 0 else -0.5))
    f.rate = f.u[0] - f.x[1]
    return status


def sigmas(f: Workspace) -> None:
    linear.sigmas(f)
