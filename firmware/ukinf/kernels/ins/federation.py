"""The INS as a federated filter: one local filter for each receiver, and a last for all the other aids.

Each estimates the errors of the one strapdown solution. Until that is aligned, the master works alone.

Gates and fault tests are made on the judge, a filter that hears every aid at its full weight. A local filter's
covariance is only a bound, and so with no reset is the master's: tests on those let a drift in, and it passes for
motion. With reset the master is its own judge. The places after the local filters' keep the judge, then the master.
"""

from ulab import numpy as np

from kinf_shared.status import ACCEPTED
from ukinf.kernels.common import fusion
from ukinf.kernels.ins import errors
from ukinf.kernels.kernel import Workspace, routine


@routine
def propagate(f: Workspace) -> None:
    master = len(f.local_x) - 1
    if f.alignment:
        fusion.store(f, master)
        for s in range(master):
            fusion.load(f, s)
            errors.propagate(f)
            fusion.store(f, s)
        fusion.load(f, master)
    errors.propagate(f)
    errors.clear_span(f)


def call_judge(f: Workspace) -> None:
    """Measurements now go to the judge. The master is not kept, as the fusion makes it anew."""
    if not f.reset and f.alignment:
        fusion.load(f, len(f.shares))


@routine
def hand_down(f: Workspace, s: int, first: int, end: int) -> None:
    """Local filter s gets the measurements in these places that the judge took. All get what widened it."""
    judge = len(f.shares)
    if f.alignment:
        fusion.store(f, judge)
        for other in range(judge):
            fusion.load(f, other)
            _widen(f)
            for place in range(first, end if other == s else first):
                if f.status[place] == ACCEPTED:
                    f.h[:] = f.taken[place, 2:]
                    fusion.measure(f, f.taken[place, 0] - np.dot(f.h, f.error), f.taken[place, 1] * f.shares[s])
            fusion.store(f, other)
        fusion.load(f, judge)
        f.unfused = 1
    f.widened[:] = 0.0


@routine
def _widen(f: Workspace) -> None:
    for k in range(len(f.D)):
        variance = f.widened[k]
        if variance > 0:
            errors.widen(f, k, variance)
            f.widened[k] = variance


def fuse(f: Workspace) -> None:
    """The master's errors are about to move into the solution, so they leave the other filters'."""
    if f.unfused:
        fusion.fuse(f)
        for s in range(len(f.local_x) - 1):
            f.local_x[s] = f.local_x[s] - f.error
    f.unfused = 0


def share_out(f: Workspace, unbroken: bool) -> None:
    """With no reset there is still one at each alignment, and while a receiver is isolated."""
    due = f.reset or not unbroken
    if f.watched:
        due = due or f.isolated[0] != 0 or f.isolated[1] != 0
    if due:
        for s in range(len(f.local_x) - 1):
            fusion.store(f, s)
