"""Uses a fix: whichever of its fields it has, at its own time, from the antenna's place."""

import math

from ulab import numpy as np

from kinf_shared import place
from kinf_shared.navigation import ACCEL_BIAS, ATTITUDE, FIX_POSITION, FIX_VELOCITY, GYRO_BIAS, POSITION, VELOCITY
from kinf_shared.status import ACCEPTED
from ukinf.kernels.ins import align, errors, history, two_receivers
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import geodesy, rotation

_PARTS = (place.HORIZONTAL, place.HORIZONTAL, place.VERTICAL)
_BASELINE = 900_000  # microseconds between the two positions that stand in for a velocity


def _stated(f: Workspace) -> None:
    """`fix_spread`: the sigmas of the fix's position and velocity."""
    for k in range(6):
        stated = f.fix_sigma[min(k, 3)]
        f.fix_spread[k] = max(stated, f.least_sigma[k // 3]) if 0 < stated < 1e6 else f.usual_sigma[k]


def _has_velocity(f: Workspace, k: int) -> bool:
    return f.fix_known & place.VELOCITY != 0 and abs(f.fix_velocity[k]) < 1e4


def _worsen(f: Workspace, trouble: int, fitted: bool) -> int:
    """Time spent on fixes that did not fit, less half the time on those that did."""
    interval = min(f.since_fix, 1_000_000)
    return max(0, trouble - (interval >> 1)) if fitted else trouble + interval


def _velocity_equation(f: Workspace, k: int, age: float) -> tuple[np.ndarray, float, float]:
    """h, y and r for axis k, after looking back by `age`."""
    h = np.zeros(len(f.D))
    h[VELOCITY + k] = 1.0
    h[ATTITUDE:ACCEL_BIAS] = rotation.skew(f.gained - f.pull * age - f.swing)[k]
    h[ACCEL_BIAS:GYRO_BIAS] = f.C[k] * age
    y = f.fix_velocity[k] - (f.inertial[k] - f.gained[k] + f.swing[k])
    return h, y, f.fix_spread[3 + k] ** 2 + (f.span_accel * f.velocity_jitter) ** 2


@routine
def _use_velocity(f: Workspace, age: float) -> None:
    history.look_back(f, age)
    status = ACCEPTED
    for k in range(3):
        if _has_velocity(f, k) and status == ACCEPTED:
            h, y, r = _velocity_equation(f, k, age)
            status = errors.measure_sparse(f, FIX_VELOCITY + k, h, y, r)
    if _has_velocity(f, 0):
        f.trouble = _worsen(f, f.trouble, status == ACCEPTED)


def _locate_fix(f: Workspace, age: float) -> None:
    f.miss[:] = geodesy.offset(f.position, f.fix, f.metres) - (f.offset - f.inertial * age + f.bent + f.arm)


def _position_row(f: Workspace, k: int, age: float, tipping: np.ndarray) -> np.ndarray:
    h = np.zeros(len(f.D))
    h[POSITION + k], h[VELOCITY + k] = 1.0, -age
    h[ATTITUDE:ACCEL_BIAS] = tipping[k]
    h[ACCEL_BIAS:GYRO_BIAS] = f.C[k] * (-age * age / 2)
    return h


def _position_tipping(f: Workspace, age: float) -> np.ndarray:
    return rotation.skew(f.pull * (age * age / 2) - f.bent - f.arm)


@routine
def _examine(f: Workspace, part: int, age: float) -> None:
    """Test the position (part 0) or the velocity. Their rows have the same zeros, so one body serves both."""
    history.look_back(f, age)
    _locate_fix(f, age)
    H, y, r, count = np.zeros((3, len(f.D))), np.zeros(3), np.ones(3), 0
    for k in range(3):
        present = _has_velocity(f, k) if part else f.fix_known & _PARTS[k] != 0
        if present and part:
            H[k], y[k], r[k] = _velocity_equation(f, k, age)
        elif present:
            H[k], y[k] = _position_row(f, k, age, _position_tipping(f, age)), f.miss[k]
            r[k] = max(f.fix_spread[k], f.least_test_sigma) ** 2 + (f.inertial[k] * f.jitter) ** 2
        count += 1 if present else 0
    if not f.reset:  # the judge's errors outlive the feedback
        y = y - np.dot(H, f.error)
    two_receivers.examine(f, part, H, y, r, count, _has_velocity(f, 0) or _has_velocity(f, 1) or _has_velocity(f, 2))


@routine
def _use_position(f: Workspace, age: float) -> None:
    """After `recovery` of rejections the fix is taken to be right, and the position jumps to it."""
    if f.delay != f.velocity_delay:  # otherwise the velocity has just looked back as far
        history.look_back(f, age)
    _locate_fix(f, age)
    if f.position_trouble >= f.recovery:
        for k in range(3):
            errors.widen(f, POSITION + k, f.miss[k] ** 2 if f.fix_known & _PARTS[k] else 0.0)
        f.position_trouble = 0
        if not _has_velocity(f, 0):  # then nothing vouches for the velocity either
            for k in range(3):
                errors.widen(f, VELOCITY + k, 4.0)
            f.trouble += f.recovery * 3 // 4
    tipping = _position_tipping(f, age)
    status = ACCEPTED
    for k in range(3):
        if f.fix_known & _PARTS[k] and status == ACCEPTED:
            h = _position_row(f, k, age, tipping)
            r = f.fix_spread[k] ** 2 + (f.inertial[k] * f.jitter) ** 2
            status = errors.measure_sparse(f, FIX_POSITION + k, h, f.miss[k], r)
    f.position_trouble = _worsen(f, f.position_trouble, status == ACCEPTED)
    if status == ACCEPTED:
        f.unaided = 0
        if not _has_velocity(f, 0):
            f.trouble = max(0, f.trouble - (f.since_fix >> 3))


def _take_position(f: Workspace, age: float) -> None:
    for k in range(place.SIZE):
        f.position[k] = f.fix[k] if f.fix_known & _PARTS[k // 2] else f.position[k]
    f.metres[:] = geodesy.scale(f.position)
    f.offset[:] = f.velocity * age + np.array([0.0, 0.0, 0.0 if f.fix_known & place.VERTICAL else f.offset[2]])
    for k in range(3):
        f.coarse_spread[k] = f.fix_spread[k] if f.fix_known & _PARTS[k] else f.coarse_spread[k]
    f.unaided = 0


def _velocity_from_positions(f: Workspace) -> float:
    """For a receiver that gives none. Returns how much older than the fix it is, or -1 if there is none yet."""
    if f.since_base < _BASELINE:
        return -1.0
    seconds, fresh = f.since_base * 1e-6, f.since_base < 3 * _BASELINE
    if fresh:
        f.velocity[:2] = geodesy.offset(f.base, f.fix, geodesy.scale(f.fix))[:2] * (1 / seconds)
        f.fix_spread[3:5] = f.fix_spread[0] * math.sqrt(2) / seconds + 0.1
    for k in range(place.SIZE):
        f.base[k] = f.fix[k]
    f.since_base = 0
    return seconds / 2 if fresh else -1.0


@routine
def _use_while_aligning(f: Workspace, age: float) -> None:
    """Position and velocity are the receiver's own, while the filter looks for the heading."""
    velocity_age = -1.0
    if _has_velocity(f, 0) and _has_velocity(f, 1):
        f.velocity[:2] = f.fix_velocity[:2]
        velocity_age = age + f.velocity_delay
    elif f.fix_known & place.HORIZONTAL:
        older = _velocity_from_positions(f)
        velocity_age = age + f.delay + older if older >= 0 else -1.0
    if f.fix_known & place.HORIZONTAL:
        _take_position(f, age + f.delay)
    if velocity_age >= 0:
        history.look_back(f, velocity_age)
        f.coarse_spread[3:] = f.fix_spread[3:]
        f.velocity[2] = f.fix_velocity[2] if _has_velocity(f, 2) else 0.0
        r = f.fix_spread[3] ** 2 + (f.span_accel * f.velocity_jitter) ** 2 + 0.01
        f.trouble = _worsen(f, f.trouble, align.match(f, FIX_VELOCITY, f.velocity[0], f.velocity[1], r))
        f.h[:] = 0.0
        f.h[VELOCITY + 2] = 1.0
        r = r + f.fix_spread[5] ** 2 if _has_velocity(f, 2) else 9.0
        errors.measure(f, FIX_VELOCITY + 2, f.velocity[2] - f.inertial[2] + f.gained[2], r, False)


def use(f: Workspace) -> None:
    age = max(0, f.fix_age) * 1e-6
    _stated(f)
    if f.watched and f.alignment and f.fix_known & (place.HORIZONTAL | place.VERTICAL):
        _examine(f, 0, age + f.delay)
        _examine(f, 1, age + f.velocity_delay)
        two_receivers.decide(f)
    if f.watched and f.isolated[two_receivers.source(f)]:
        return
    if f.alignment:
        _use_velocity(f, age + f.velocity_delay)
        if f.fix_known & (place.HORIZONTAL | place.VERTICAL):
            _use_position(f, age + f.delay)
    else:
        _use_while_aligning(f, age)
    f.since_fix = 0
