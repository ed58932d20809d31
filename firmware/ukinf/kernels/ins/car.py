"""A car's rear axle moves along the car, neither sideways nor up (Dissanayake and others, 2001).

The IMU may be mounted any way round. The car's axes are first taken from the direction of travel, and
then refined by four states: their pitch and yaw, how far the IMU is ahead of the rear axle, and how far
the body pitches on its springs for each m/s² of acceleration.
"""

from ulab import numpy as np

from kinf_shared.navigation import ACCEL_BIAS, AT_REST, ATTITUDE, BY_COURSE, CORE, MOUNTED, SIDESLIP, VELOCITY
from kinf_shared.status import ACCEPTED
from ukinf.kernels.common.stillness import length
from ukinf.kernels.ins import errors
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths.rotation import cross, unit

_MOUNTING_SPEED = 3.0  # m/s
_MOUNTING_SIGMA = 0.15  # radians


def _set_axes(f: Workspace, forward: np.ndarray, down: np.ndarray) -> None:
    """The rows of `mounting` are the car's axes in the IMU's."""
    f.mounting[0] = unit(forward)
    f.mounting[1] = unit(cross(down, f.mounting[0]))
    f.mounting[2] = cross(f.mounting[0], f.mounting[1])


def _mount(f: Workspace, way: np.ndarray) -> None:
    """The constraint cannot tell forward from backward, so the nearer to the IMU's x is taken."""
    travel = np.dot(way, f.C)
    _set_axes(f, travel * (1.0 if travel[0] >= 0 else -1.0), f.C[2])
    for k in range(2):
        errors.widen(f, f.car_state + k, _MOUNTING_SIGMA**2)
    f.flags |= MOUNTED
    f.car_trouble = 0


def _constrain(f: Workspace) -> None:
    T, first = f.window * 1e-6, f.car_state
    learnt = f.extras[first - CORE : first - CORE + 4]
    M = f.mounting
    _set_axes(f, M[0] + M[1] * learnt[1] - M[2] * learnt[0], M[2].copy())
    learnt[:2] = 0.0
    axes = np.dot(M, f.C.T)  # the car's, in north, east and down
    speed = np.dot(axes, f.inertial)
    rate = np.dot(M, f.window_angle * (1 / T) - f.gyro_bias)
    surge = speed[0] * np.dot(M[0], f.window_push * (1 / T) - f.accel_bias)
    status = ACCEPTED
    for k, slope in ((1, (0.0, -speed[0], -rate[2], 0.0)), (2, (speed[0], 0.0, 0.0, -surge))):
        f.h[:] = 0.0
        f.h[VELOCITY:ATTITUDE] = axes[k]
        f.h[ATTITUDE:ACCEL_BIAS] = cross(axes[k], f.inertial)
        f.h[first : first + 4] = np.array(slope)
        r = f.slip_variance[k - 1] + (f.slip_in_turns * rate[2] * speed[0]) ** 2
        status |= errors.measure(f, SIDESLIP + k - 1, -speed[k] - slope[2] * learnt[2] - slope[3] * learnt[3], r)
    f.car_trouble = 0 if status == ACCEPTED else f.car_trouble + f.window


@routine
def use(f: Workspace) -> None:
    if f.car_trouble >= f.recovery:  # the IMU was moved, or this is no car
        f.flags &= ~MOUNTED
    if f.alignment and not f.flags & AT_REST:
        if f.flags & MOUNTED:
            _constrain(f)
        else:
            speed = length(f.inertial[:2])
            clear = speed > min(_MOUNTING_SPEED, 0.1 + length(f.spread[VELOCITY : VELOCITY + 2]) / _MOUNTING_SIGMA)
            if clear or f.alignment == BY_COURSE:  # too slow to show its way, it goes where the course took x to point
                climb = f.inertial[2] if clear and f.spread[VELOCITY + 2] < 2 * speed * _MOUNTING_SIGMA else 0.0
                _mount(
                    f, np.array([f.inertial[0] if clear else f.C[0, 0], f.inertial[1] if clear else f.C[1, 0], climb])
                )
