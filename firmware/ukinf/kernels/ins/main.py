"""The INS's routines. A step is one IMU sample, with whatever else has come since the last."""

import math

from ulab import numpy as np

from kinf_shared import navigation as nav
from kinf_shared.navigation import ATTITUDE, HEADING, MEASUREMENTS
from kinf_shared.status import ACCEPTED, INVALID, REFUSED
from ukinf.kernels.common import isolation
from ukinf.kernels.ins import (
    align,
    barometer,
    car,
    compass,
    errors,
    federation,
    gnss,
    history,
    rest,
    strapdown,
    two_receivers,
)
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import gate, rotation

_LONGEST_GAP = 1_000_000  # microseconds without the IMU after which the attitude is lost
_LONG = 500_000_000  # where timers stop, so that they stay small ints
_LOST_TILT, _LOST_HEADING = 0.5, 0.8  # sigmas, in radians, beyond which the errors are no longer small


@routine
def _propagate(f: Workspace) -> None:
    if f.span:
        T = f.span * 1e-6
        moved = f.span_push + f.pull * T
        f.span_accel = math.sqrt(np.dot(moved, moved)) / T
        f.since_fix, f.since_base = min(f.since_fix + f.span, _LONG), min(f.since_base + f.span, _LONG)
        f.unaided, f.aligning = min(f.unaided + f.span, _LONG), min(f.aligning + f.span, _LONG)
        f.fault_left = max(0, f.fault_left - f.span)
        if not f.alignment:  # the latest fix ages
            f.coarse_spread[3:] = f.coarse_spread[3:] + (T if f.coarse_spread[3] < 100 else 0.0)
            f.coarse_spread[:3] = f.coarse_spread[:3] + f.coarse_spread[3:] * (T if f.coarse_spread[0] < 1e7 else 0.0)
        if f.watched:
            isolation.age(f, f.span, f.recovery)
        if f.federated:
            federation.propagate(f)
        else:
            errors.propagate(f)


def _use_slow_aids(f: Workspace) -> None:
    errors.add_wander(f)
    rest.use(f)
    if f.has_baro:
        barometer.use(f)
    if f.has_mag:
        compass.use(f)
    if f.is_car:
        car.use(f)
    if f.federated:
        federation.hand_down(f, len(f.shares) - 1, nav.ZERO_VELOCITY, MEASUREMENTS)
    f.window = 0
    f.window_angle[:] = 0.0
    f.window_push[:] = 0.0


@routine
def _conclude(f: Workspace) -> int:
    """Correct the state, align or start again as needed, and say what can be trusted."""
    was_aligned = f.federated and f.alignment != 0
    if f.federated:
        federation.fuse(f)
    errors.feed_back(f)
    lost = max(f.spread[ATTITUDE], f.spread[ATTITUDE + 1]) > _LOST_TILT or f.spread[HEADING] > _LOST_HEADING
    if lost or f.trouble >= f.recovery:
        _start_again(f, f.trouble >= f.recovery)
    elif not f.alignment and f.status[nav.FIX_VELOCITY] == ACCEPTED and f.unaided == 0:
        align.attempt(f)
    if not f.alignment:
        align.refresh(f)
    if f.federated:
        federation.share_out(f, was_aligned)
    strapdown.locate(f)
    _publish(f)
    return gate.verdict(f)


@routine
def _start_again(f: Workspace, astray: bool) -> None:
    if f.alignment:
        f.coarse_spread[:] = f.spread[:ATTITUDE]
        f.failed = f.alignment if astray else f.failed
    if f.watched:  # while it aligns, the INS is no reference
        isolation.age(f, _LONG, f.recovery)
    align.begin(f)


@routine
def _publish(f: Workspace) -> None:
    f.sigma[:] = f.spread
    if not f.alignment:
        f.sigma[:ATTITUDE] = f.coarse_spread
        f.sigma[HEADING] = math.pi / math.sqrt(3)  # of an angle about which nothing is known
    flags = f.flags & (nav.AT_REST | nav.MOUNTED)
    flags |= nav.LEVEL if max(f.sigma[ATTITUDE], f.sigma[ATTITUDE + 1]) < math.pi / 60 else 0
    flags |= nav.HEADED if f.sigma[HEADING] < math.pi / 9 else 0
    flags |= (nav.ALIGNED if f.alignment else 0) | (nav.AIDED if f.unaided < 2_000_000 else 0)
    f.flags = flags | (nav.IMU_FAULT if f.fault_left else 0)


def _navigate(f: Workspace, microseconds: int) -> None:
    strapdown.advance(f, microseconds)
    f.span += microseconds
    f.window += microseconds
    f.slot += microseconds
    if f.slot >= f.slot_length or (f.slot > 0 and f.fix_known != 0):
        history.close_slot(f)
    if f.has_mag:
        compass.collect(f)
    if f.has_baro:
        barometer.collect(f)


def step(f: Workspace) -> int:
    """The slow aids wait for the sample after the covariance step, so that no one sample bears both."""
    for k in range(MEASUREMENTS):
        f.status[k] = INVALID
    if f.dt_us < 0:
        return REFUSED
    microseconds = min(f.pending + min(f.dt_us, _LONG), _LONG)
    if not (np.dot(f.gyro, f.gyro) < 1e6 and np.dot(f.accel, f.accel) < 1e8):
        f.pending = microseconds
        return REFUSED
    f.pending = 0
    if microseconds > _LONGEST_GAP or not f.starts:
        f.fault_left = 1_000_000 if f.starts else 0
        _start_again(f, False)
        _publish(f)
    else:
        _navigate(f, microseconds)
    aids_due = f.prepared
    f.prepared = not aids_due and f.window >= f.period
    if not (f.fix_known or f.prepared or aids_due):
        return ACCEPTED
    if f.fix_known or f.prepared:
        _propagate(f)
    if f.federated and (f.fix_known or aids_due):
        federation.call_judge(f)
    if f.fix_known:
        gnss.use(f)
        if f.federated:
            federation.hand_down(f, two_receivers.source(f), nav.FIX_POSITION, nav.ZERO_VELOCITY)
    if aids_due:
        _use_slow_aids(f)
    return _conclude(f)


def angles(f: Workspace) -> None:
    f.euler[:] = rotation.euler(f.C)


def place(f: Workspace) -> None:
    strapdown.settle(f)


def sigmas(f: Workspace) -> None:
    """They follow each covariance step by themselves."""
