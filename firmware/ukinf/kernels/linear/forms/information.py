"""The routines of the form `information`."""

from kinf_shared.status import ACCEPTED, REFUSED
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.linear.forms import srif


@routine
def predict(f: Workspace) -> int:
    if srif.refuses(f):
        return REFUSED
    srif.advance(f, f.u if f.controlled else None)
    srif.estimate(f)
    return ACCEPTED


@routine
def update(f: Workspace) -> int:
    srif.measure(f, f.z)
    srif.estimate(f)
    return srif.judge(f)


def step(f: Workspace) -> int:
    if predict(f) == REFUSED:
        return REFUSED
    return update(f)


def sigmas(f: Workspace) -> None:
    srif.sigmas(f)
