"""The fix in hand, and how old it is.

It comes with a covariance step. Its position is used at the next sample and its velocity at the one after, so that
no step bears more than three of its measurements.
"""

import math

from ulab import numpy as np

from kinf_shared import place
from kinf_shared.judgement import EARLIEST, LATEST
from kinf_shared.navigation import CORE, POSITION_DUE
from ukinf.kernels.kernel import Workspace
from ukinf.kernels.maths import geodesy

NO_AGE = -9.0
_BASELINE = 900_000  # microseconds between the two positions that stand in for a velocity


def hold(f: Workspace) -> None:
    for k in range(place.SIZE):
        f.held[k] = f.fix[k]
    f.stage, f.held_known, f.held_age = POSITION_DUE, f.fix_known, max(0, min(f.fix_age, 10_000_000))
    f.held_velocity[:] = f.fix_velocity
    for k in range(f.axes + 3):
        stated = f.fix_sigma[min(k, 3)]
        f.held_sigma[k] = max(stated, f.least_sigma[1 if k > 2 else 0]) if 0 < stated < 1e6 else f.usual_sigma[k]
    if f.watched:
        f.held_source = f.fix_source


def has_position(f: Workspace, k: int) -> bool:
    return f.held_known & (place.VERTICAL if k == 2 else place.HORIZONTAL) != 0


def has_velocity(f: Workspace, k: int) -> bool:
    return f.held_known & place.VELOCITY != 0 and abs(f.held_velocity[k]) < 1e4


def age(f: Workspace, part: int) -> float:
    """Of its position (0) or its velocity."""
    return f.held_age * 1e-6 + f.delays[part]


def update_delays(f: Workspace) -> None:
    """Their states are what the velocity's delay, and the position's lead over it, are beyond their first values."""
    learnt = f.extras[f.delay_state - CORE :]
    late, lead = learnt[0] * f.learns[1], learnt[1] * f.learns[0]
    for k, change in enumerate((late - lead, late)):
        f.delays[k] = max(EARLIEST, min(f.first_delays[k] + change, LATEST))
    change = f.delays - f.first_delays
    learnt[:] = np.array([change[1], change[1] - change[0]])
    late, lead = f.spread[f.delay_state] * f.learns[1], f.spread[f.delay_state + 1] * f.learns[0]
    f.delay_spread[:] = np.array([math.sqrt(late * late + lead * lead), late])


def find_motion(f: Workspace) -> float:
    """`motion`: the horizontal velocity by this fix, and its variance. Returns its age, or NO_AGE if there is none.

    For a receiver that gives none, it comes from two positions.
    """
    if has_velocity(f, 0) and has_velocity(f, 1):
        f.motion[:2] = f.held_velocity[:2]
        f.motion[2] = f.held_sigma[3] ** 2 * f.noise[2]
        return age(f, 1)
    if not has_position(f, 0) or f.since_base < _BASELINE:
        return NO_AGE
    seconds, fresh = f.since_base * 1e-6, f.since_base < 3 * _BASELINE
    f.motion[:2] = geodesy.offset(f.base, f.held, f.metres)[:2] * (1 / seconds)
    f.motion[2] = 2 * f.held_sigma[0] ** 2 * f.noise[0] / (seconds * seconds) + 0.05
    for k in range(place.SIZE):
        f.base[k] = f.held[k]
    f.since_base = 0
    return age(f, 0) + seconds / 2 if fresh else NO_AGE
