"""The routines of the form `federated`. Between steps, `x`, `U` and `D` are the master's."""

from ulab import numpy as np

from kinf_shared.status import ACCEPTED, GATED, INVALID, REFUSED
from ukinf.kernels.common import chi_square, fusion, isolation
from ukinf.kernels.kernel import HUGE, Workspace
from ukinf.kernels.linear import dynamics, factored


def _examine(f: Workspace, s: int) -> None:
    group = f.groups[s]
    H, y, r, count = np.zeros((len(group), len(f.x))), np.zeros(len(group)), np.ones(len(group)), 0
    for k, j in enumerate(group):
        present = f.status[j] == ACCEPTED
        H[k] = f.H[j] * (1.0 if present else 0.0)
        y[k] = f.z[j] - np.dot(f.H[j], f.x) if present else 0.0
        r[k] = f.r[j] if present else 1.0
        count += 1 if present else 0
    if count:
        f.fault_score[s] = chi_square.examine(f, s, H, y, r, f.thresholds[count - 1])
        f.silence[s] = 0


def _predict(f: Workspace) -> None:
    f.carry[:] = 0.0  # what rounding left belongs to another filter
    factored.predict(f)


def _advance(f: Workspace, s: int) -> int:
    worst = ACCEPTED
    fusion.load(f, s)
    _predict(f)
    for j in f.groups[s]:
        if f.watched and f.status[j] == ACCEPTED and f.isolated[s]:
            f.status[j] = GATED
        if f.status[j] == ACCEPTED:
            f.h[:] = f.H[j]
            fusion.measure(f, f.z[j] - np.dot(f.h, f.x), f.r[j] * f.shares[s])
        worst |= f.status[j]
    fusion.store(f, s)
    return worst


def step(f: Workspace) -> int:
    """With no reset, a local filter is dropped as its source is isolated, and all are reset while that lasts."""
    if not dynamics.usable(f):
        return REFUSED
    sources, reset, worst = len(f.groups), f.reset, ACCEPTED
    for j in range(len(f.z)):
        f.status[j] = ACCEPTED if f.z[j] * f.z[j] <= HUGE else INVALID
    if f.watched:  # against the master: a local filter would take its own sensor's drift for motion
        _predict(f)
        isolation.age(f, 1, f.probation)
        for s in range(sources):
            chi_square.carry(f, s, f.F)
            _examine(f, s)
    for s in range(sources):
        if f.watched:
            before = f.isolated[s]
            if not f.silence[s]:
                isolation.decide(f, s)
            f.tainted[s] = 1 if not f.reset and f.isolated[s] and not before else 0
            reset = reset or f.isolated[s] != 0
        worst |= _advance(f, s)
    fusion.fuse(f)
    if reset:
        fusion.reset(f)
    return worst


def sigmas(f: Workspace) -> None:
    factored.sigmas(f)
