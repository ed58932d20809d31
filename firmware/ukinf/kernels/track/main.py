"""Constant velocity on GNSS fixes: a linear filter on the offset from a place that follows it."""

import math

from kinf_shared.place import ALTITUDE, HORIZONTAL, VELOCITY, VERTICAL
from kinf_shared.status import REFUSED
from ukinf.kernels.kernel import HUGE, Workspace
from ukinf.kernels.linear import dynamics
from ukinf.kernels.linear import main as linear
from ukinf.kernels.maths import geodesy


def _start(f: Workspace, part: int, first: int, last: int) -> None:
    if f.fix_known & part and not f.known & part:
        for k in range(first, last):
            f.position[k] = f.fix[k]
        f.known |= part


def step(f: Workspace) -> int:
    if not dynamics.usable(f):
        return REFUSED
    _start(f, HORIZONTAL, 0, ALTITUDE)
    _start(f, VERTICAL, ALTITUDE, ALTITUDE + 1)
    metres = geodesy.scale(f.position)
    offset = geodesy.offset(f.position, f.fix, metres)
    for k in range(3):
        f.z[k] = offset[k] if f.fix_known & (VERTICAL if k == 2 else HORIZONTAL) else math.nan
        f.z[3 + k] = f.fix_velocity[k] if f.fix_known & VELOCITY else math.nan
    if f.form != "steady":
        f.r[:] = f.r_default
        for k in range(3):
            stated = f.fix_sigma[k] * f.fix_sigma[k]
            f.r[k] = max(stated, f.r_least) if f.fix_sigma[k] > 0 and stated <= HUGE else f.r_default[k]
    status = linear.step(f)
    geodesy.move(f.position, f.x, metres)
    return status


def elapse(f: Workspace, microseconds: int) -> None:
    """For the loop, in which making a float would allocate."""
    f.dt = microseconds * 1e-6


def place(f: Workspace) -> None:
    """Each step brings the position up to date by itself."""


def sigmas(f: Workspace) -> None:
    linear.sigmas(f)
