"""Finds the attitude with no help from the user.

Until the heading is known, the INS runs in a level frame of arbitrary heading. There, the velocity
that it integrates is the true one turned by an unknown angle, (c, s) = (cos, sin):

    inertial = [c -s; s c] (velocity - anchor)

This is linear in c and s for an error of any size. They borrow the places of the north and east
position, so the one filter finds tilt, biases and heading together.
"""

import math

from ulab import numpy as np

from kinf_shared import navigation as nav
from kinf_shared.navigation import ATTITUDE, HEADING, VELOCITY
from kinf_shared.status import ACCEPTED
from ukinf.kernels.ins import errors, strapdown
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import rotation, ud

_MATCHED = 0.2  # the heading's sigma, in radians, at which matching ends
_DRIFTED = 0.35
_COURSE_SPEED = 5.0  # m/s
_COURSE_AFTER = 2_000_000  # microseconds that matching gets first, as it does not assume that x points forward


@routine
def begin(f: Workspace) -> None:
    """Level by the present sample. The biases may be what went wrong, so they start afresh too."""
    f.gyro_bias[:] = 0.0
    f.accel_bias[:] = 0.0
    strapdown.set_attitude(f, rotation.levelled(f.accel))
    f.last_gyro[:] = f.gyro
    f.last_accel[:] = f.accel
    f.inertial[:] = 0.0
    f.match[:] = 0.0
    f.spread[:] = f.first_spread
    errors.forget_correlations(f)
    errors.clear_span(f)
    for at in range(f.slots):
        f.history[at] = 0.0
    f.slot_gained[:] = 0.0
    f.alignment = f.flags = f.anchored = f.quiet = f.aligning = f.trouble = f.position_trouble = 0
    f.starts = (f.starts + 1) & 255 or 1
    strapdown.locate(f)


@routine
def match(f: Workspace, place: int, north: float, east: float, r: float) -> bool:
    """Use a horizontal velocity that held when `inertial` was less by `gained`. True if it fitted."""
    if not f.anchored:
        f.anchor[:] = np.array([north, east])
        f.anchored = 1
    north, east = north - f.anchor[0], east - f.anchor[1]
    for k, turned in enumerate((np.array([north, -east]), np.array([east, north]))):
        f.h[:] = 0.0
        f.h[:2] = -turned
        f.h[VELOCITY + k] = 1.0
        errors.measure(f, place + k, np.dot(turned, f.match) - (f.inertial[k] - f.gained[k]), r, False)
    return abs(f.innovation[place]) <= f.gate and abs(f.innovation[place + 1]) <= f.gate and f.status[place] == ACCEPTED


def refresh(f: Workspace) -> None:
    """Once the frame may have drifted far, matching starts over. What is known of tilt and biases stays."""
    if f.spread[HEADING] > _DRIFTED:
        for k in (0, 1, VELOCITY, VELOCITY + 1, HEADING):
            f.U[k, k + 1 :] = 0.0
            if k:
                f.U[:k, k] = 0.0
            f.D[k], f.spread[k] = f.first_spread[k] ** 2, f.first_spread[k]
        f.match[:] = 0.0
        f.anchored = 0


def _matched_sigma(f: Workspace) -> float:
    """Of the heading that matching gives: the angle of (c, s), less the frame's own drift."""
    size = np.dot(f.match, f.match)
    h = np.zeros(len(f.D))
    h[:2] = np.array([f.match[1], -f.match[0]]) * (1 / max(size, 0.01))
    h[HEADING] = 1.0
    a, b = ud.project(f, h)
    return math.sqrt(np.dot(a, b)) if 0.5 < size < 2 else 1.0


@routine
def _finish(f: Workspace, way: int, angle: float, sigma: float) -> None:
    """Turn the frame by `angle`, and navigate from the latest fix."""
    spin = rotation.about_down(angle)
    strapdown.set_attitude(f, rotation.product(spin, f.attitude))
    turned = rotation.matrix(spin)
    for at in range(f.slots):
        f.history[at, 1:4] = np.dot(turned, f.history[at, 1:4])
        f.history[at, 4:] = np.dot(turned, f.history[at, 4:])
    f.inertial[:2] = f.velocity[:2]
    f.velocity[2] = f.inertial[2]
    f.offset[:] = f.offset - np.dot(f.C, f.lever)
    f.spread[:ATTITUDE] = f.coarse_spread + np.array([1.0, 1.0, 1.0, 0.5, 0.5, 0.5])
    f.spread[ATTITUDE:HEADING] = max(f.spread[ATTITUDE], f.spread[ATTITUDE + 1]) + 0.01
    f.spread[HEADING] = sigma
    # What alignment's rough model said of the biases is trusted only so far.
    f.accel_bias[:2] = 0.0
    for k in range(nav.ACCEL_BIAS, nav.CORE):
        f.spread[k] = min(3 * f.spread[k], f.first_spread[k])
    errors.forget_correlations(f)
    f.alignment, f.trouble, f.navigated = way, 0, 1


def attempt(f: Workspace) -> None:
    """Called after each fix. A way that assumes something is not tried again once it has led the filter astray."""
    sigma = _matched_sigma(f)
    level = max(f.spread[ATTITUDE], f.spread[ATTITUDE + 1]) < 0.01 + f.first_spread[nav.ACCEL_BIAS] / 9
    fast = f.forward and np.dot(f.velocity[:2], f.velocity[:2]) > _COURSE_SPEED**2
    if sigma < _MATCHED:
        _finish(f, nav.BY_MOTION, -math.atan2(f.match[1], f.match[0]), 2 * sigma)
    elif f.has_mag and level and f.mag_fresh and f.failed != nav.BY_MAGNETOMETER:
        _finish(f, nav.BY_MAGNETOMETER, f.mag_error, 0.5)
    elif fast and f.aligning > _COURSE_AFTER and f.failed != nav.BY_COURSE:
        _finish(f, nav.BY_COURSE, math.atan2(f.velocity[1], f.velocity[0]) - math.atan2(f.C[1, 0], f.C[0, 0]), 0.3)
