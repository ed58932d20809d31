"""The routines of the form `limited`: limited memory (Jazwinski, 1968).

Each call filters the stored window again. Old information is never subtracted, so no rounding outlives a call.
`past_z` and `past_u` are rings. `newest` is the present step's row, and `age` counts steps until they are full.
"""

import math

from kinf_shared.status import ACCEPTED, REFUSED
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.linear.forms import srif


def _slide(f: Workspace) -> None:
    window = len(f.past_z)
    f.newest = f.newest + 1 if f.newest + 1 < window else 0
    f.age = min(f.age + 1, window)
    f.past_z[f.newest] = math.nan
    if f.controlled:
        f.past_u[f.newest] = f.u


@routine
def _rerun(f: Workspace) -> None:
    window = len(f.past_z)
    srif.forget(f, len(f.D))
    f.determined = 0
    if f.age < window:
        f.T[:, :] = f.prior_T
        f.D[:] = f.prior_D
        f.determined = 1
    count = min(f.age + 1, window)
    for k in range(count):
        slot = f.newest + 1 - count + k
        slot = slot + window if slot < 0 else slot
        if k > 0:
            srif.advance(f, f.past_u[slot] if f.controlled else None)
        srif.measure(f, f.past_z[slot])
    srif.estimate(f)


def predict(f: Workspace) -> int:
    if srif.refuses(f):
        return REFUSED
    _slide(f)
    _rerun(f)
    return ACCEPTED


def update(f: Workspace) -> int:
    f.past_z[f.newest] = f.z
    _rerun(f)
    return srif.judge(f)


def step(f: Workspace) -> int:
    if srif.refuses(f):
        return REFUSED
    _slide(f)
    return update(f)


def sigmas(f: Workspace) -> None:
    srif.sigmas(f)
