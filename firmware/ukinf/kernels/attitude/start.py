"""The tilt in the first second, when it may be wrong by any angle and nothing is known of the motion.

A Kalman filter on small errors would take the first swing of the velocity for a tilt and a bias, and be sure of both.
So a straight line is fitted to the velocity in all three axes, by a growing-memory filter. Its slope is `up`,
the mean specific force, which is linear in the readings however wrong the frame is. The frame is turned to
keep it upright, the bias is left alone, and the Kalman filter takes over with the covariance of the fit.
"""

import math

from ulab import numpy as np

from kinf_shared import attitude as tuning
from kinf_shared.attitude import AT_REST, GRAVITY, GRAVITY_SIZE, GYRO_BIAS, TILT
from kinf_shared.status import ACCEPTED
from ukinf.kernels.common import stillness
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import rotation


def begin(f: Workspace) -> None:
    f.fitting = 1
    f.age = f.stir = f.climb = f.start_noise = 0.0
    f.up[:] = 0.0
    f.sigma[:2] = math.sqrt(_unaided((stillness.length(f.accel) - GRAVITY_SIZE) ** 2))


def _unaided(stir: float) -> float:
    """The variance of the tilt that a force gives, if that is the mean square of what it holds besides gravity."""
    return min(tuning.CALM_TILT + tuning.STIRRED_TILT * stir, 1.0)


def is_over(f: Workspace) -> bool:
    return f.flags & AT_REST != 0 or (f.age > tuning.FIT_TIME and f.sigma[0] < tuning.FIT_SIGMA)


def _turn_upright(f: Workspace, velocity: np.ndarray, size: float) -> None:
    half = np.array([size - f.up[2], -f.up[1], f.up[0], 0.0])
    half[1] = half[1] if np.dot(half, half) > 1e-9 else 1.0  # upside down, any level axis will do
    q = rotation.unit(half)
    f.level[:] = rotation.unit(rotation.product(q, f.level))
    turned = np.dot(rotation.matrix(q), velocity)
    f.velocity[:], f.climb = turned[:2], turned[2]
    f.up[:] = np.array([0.0, 0.0, -size])


def _set_covariance(f: Workspace, size: float) -> None:
    f.start_noise = tuning.START_NOISE * (1 + f.stir / (f.stir + tuning.STIRRED))
    r, lever = f.motion_noise + f.start_noise, min(size, GRAVITY_SIZE) * f.age
    for k in range(GYRO_BIAS):
        f.U[k, k + 1 :] = 0.0
    f.D[:TILT] = r / f.age
    f.D[TILT:GYRO_BIAS] = 1 / (1 / _unaided(f.stir) + lever * lever * f.age / (12 * r))
    f.U[0, TILT + 1], f.U[1, TILT] = -lever / 2, lever / 2
    f.sigma[:2] = math.sqrt(f.D[TILT])


@routine
def fit(f: Workspace, T: float) -> None:
    f.age = min(f.age + T, tuning.FIT_MEMORY)
    force = f.window_push * (1 / T)
    f.stir += (np.dot(force, force) + GRAVITY_SIZE * (GRAVITY_SIZE + 2 * f.lift / T) - f.stir) * (T / f.age)
    f.stir = max(f.stir, 0.0)
    n = f.age / T
    share = 1 / ((n + 1) * (n + 2))
    miss = np.array([f.velocity[0], f.velocity[1], f.climb + f.lift]) - f.up * T
    f.up[:] = f.up + miss * (6 * share / T)
    velocity, size = miss * (n * (n - 1) * share), stillness.length(f.up)
    f.velocity[:], f.climb = velocity[:2], velocity[2]
    if size > 1:  # in free fall there is no up
        _turn_upright(f, velocity, size)
    _set_covariance(f, size)
    f.status[GRAVITY] = f.status[GRAVITY + 1] = ACCEPTED
    f.field_scale = f.lift = 0.0  # they were taken in a frame that has been given up
