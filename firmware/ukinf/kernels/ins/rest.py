"""Detects rest, and then uses that velocity and rate are zero."""

from ulab import numpy as np

from kinf_shared.navigation import AT_REST, GYRO_BIAS, VELOCITY, ZERO_RATE, ZERO_VELOCITY
from kinf_shared.status import ACCEPTED
from ukinf.kernels.common.stillness import length, restlessness
from ukinf.kernels.ins import align, errors
from ukinf.kernels.kernel import Workspace, routine


def _restlessness(f: Workspace, T: float) -> float:
    """Under 1 if this window looks like rest. A smooth cruise does to an IMU, so the velocity must be near zero too."""
    doubt = length(f.spread[VELOCITY : VELOCITY + 2]) if f.alignment else f.coarse_spread[3] if f.anchored else 1.0
    return max(restlessness(f, T, f.spread[GYRO_BIAS : GYRO_BIAS + 3]), length(f.velocity) / min(0.1 + 3 * doubt, 1.5))


@routine
def use(f: Workspace) -> None:
    T = f.window * 1e-6
    f.quiet = min(f.quiet + f.window, f.rest_time) if _restlessness(f, T) < 1 else 0
    f.flags &= ~AT_REST
    if f.quiet >= f.rest_time:
        f.flags |= AT_REST
        _use_zero_velocity(f)
        _use_zero_rate(f, T)


def _use_zero_velocity(f: Workspace) -> None:
    first, status = 0, ACCEPTED
    if not f.alignment:
        f.gained[:] = 0.0
        f.velocity[:] = 0.0
        align.match(f, ZERO_VELOCITY, 0.0, 0.0, f.rest_speed**2)
        first = 2
    for k in range(first, 3):
        if status == ACCEPTED:
            f.h[:] = 0.0
            f.h[VELOCITY + k] = 1.0
            status = errors.measure(f, ZERO_VELOCITY + k, -f.inertial[k], f.rest_speed**2, f.alignment != 0)


def _use_zero_rate(f: Workspace, T: float) -> None:
    f.miss[:] = f.window_angle * (1 / T) - f.gyro_bias - np.dot(f.frame_rate, f.C)
    for k in range(f.axes):
        f.h[:] = 0.0
        f.h[GYRO_BIAS + k] = 1.0
        errors.measure(f, ZERO_RATE + k, f.miss[k], f.noisiness[k] / T + f.rest_sway**2, True)
