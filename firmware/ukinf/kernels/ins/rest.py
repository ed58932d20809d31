"""Detects rest, and then uses that velocity and rate are zero."""

import math

from ulab import numpy as np

from kinf_shared.navigation import AT_REST, GYRO_BIAS, VELOCITY, ZERO_RATE, ZERO_VELOCITY
from kinf_shared.status import ACCEPTED
from ukinf.kernels.common.stillness import length, restlessness
from ukinf.kernels.ins import align, errors
from ukinf.kernels.kernel import Workspace, routine


def _restlessness(f: Workspace, T: float) -> float:
    """Under 1 if this window looks like rest. A smooth cruise does to an IMU, so the velocity must be near zero too."""
    doubt = length(f.spread[VELOCITY : VELOCITY + 2]) if f.alignment else f.coarse_spread[3]
    speeding = length(f.velocity[:2]) / min(0.1 + 3 * doubt, 1.5)
    climbing = abs(f.velocity[2]) / (0.1 + 3 * f.spread[VELOCITY + 2])
    creeping = length(f.creep[:2]) / (0.1 + 2 * math.sqrt(f.creep[2]))
    return max(restlessness(f, T, f.spread[GYRO_BIAS : GYRO_BIAS + 3]), speeding, climbing, creeping)


def hear(f: Workspace) -> None:
    """`creep`: the receiver's mean velocity and its variance. Clipped, so that a stop shows within a second or two."""
    share, v = min(f.since_motion * 1e-6 / 1.5, 0.7), f.motion[:2]
    most = 0.3 + 2 * math.sqrt(f.motion[2])
    f.creep[:2] = f.creep[:2] + (v * (most / max(most, length(v))) - f.creep[:2]) * share
    f.creep[2] = f.creep[2] * (1 - share) ** 2 + f.motion[2] * share * share


def _follow_veer(f: Workspace, T: float) -> None:
    """`veer`: how the rate is changing, then the recent peak of that beyond noise. A slow turn is no bias."""
    if f.quiet:
        f.veer[:3] = f.veer[:3] + (f.window_angle * (1 / T) - f.usual_rate - f.veer[:3]) * (T / (T + 1))
        real = max(0.0, np.dot(f.veer[:3], f.veer[:3]) - 1.5 * np.sum(f.noisiness[:3]))
        f.veer[3] = max(f.veer[3] * (2 / (2 + T)), math.sqrt(real))
    else:
        f.veer[:] = 0.0


@routine
def use(f: Workspace) -> None:
    T = f.window * 1e-6
    _follow_veer(f, T)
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
        f.slope[:] = 0.0
        f.velocity[:2] = 0.0
        align.match(f, ZERO_VELOCITY, 0.0, 0.0, f.rest_speed**2)
        first = 2
    for k in range(first, 3):
        if status == ACCEPTED:
            f.h[:] = 0.0
            f.h[VELOCITY + k] = 1.0
            status = errors.measure(f, ZERO_VELOCITY + k, -f.inertial[k], f.rest_speed**2)


def _use_zero_rate(f: Workspace, T: float) -> None:
    f.miss[:] = f.window_angle * (1 / T) - f.gyro_bias - np.dot(f.frame_rate, f.C)
    for k in range(f.axes):
        f.h[:] = 0.0
        f.h[GYRO_BIAS + k] = 1.0
        errors.measure(f, ZERO_RATE + k, f.miss[k], f.noisiness[k] / T + f.rest_sway**2 + (20 * f.veer[3]) ** 2)
