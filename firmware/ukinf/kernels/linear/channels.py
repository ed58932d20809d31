"""Several channels of one model, which share a covariance and a gain (Liu's state matrix).

`x`, `z` and `u` hold one channel after another. A measurement is used only if every channel has it.
"""

import math

from ulab import numpy as np

from kinf_shared.status import ACCEPTED, INVALID, REFUSED
from ukinf.kernels.kernel import HUGE, Workspace, routine
from ukinf.kernels.linear import dynamics, factored


@routine
def predict(f: Workspace) -> int:
    if not dynamics.usable(f):
        return REFUSED
    n = len(f.x) // f.channels
    for c in range(f.channels):
        x = np.dot(f.F, f.x[c * n : (c + 1) * n])
        p = len(f.u) // f.channels if f.controlled else 0
        f.x[c * n : (c + 1) * n] = x + np.dot(f.B, f.u[c * p : (c + 1) * p]) if p else x
    factored.propagate(f)
    return ACCEPTED


@routine
def update(f: Workspace) -> int:
    m, n, form = len(f.r), len(f.x) // f.channels, factored.FORMS[f.form]
    worst = ACCEPTED
    for j in range(m):
        y = np.array([f.z[c * m + j] - np.dot(f.H[j], f.x[c * n : (c + 1) * n]) for c in range(f.channels)])
        a, b = form.project(f, f.H[j])
        f.innovation[j::m] = y
        f.innovation_variance[j::m] = f.r[j] + np.dot(a, b)
        status = ACCEPTED if np.dot(y, y) <= HUGE else INVALID
        if status == ACCEPTED:
            gain = form.correct(f, a, b, f.r[j], 1.0)[0]
            for c in range(f.channels):
                f.x[c * n : (c + 1) * n] = f.x[c * n : (c + 1) * n] + gain * y[c]
        for c in range(f.channels):
            f.status[c * m + j] = status
        worst |= status
    return worst


def step(f: Workspace) -> int:
    return dynamics.step(f, predict, update)


def sigmas(f: Workspace) -> None:
    n = len(f.x) // f.channels
    for i in range(n):
        f.sigma[i::n] = math.sqrt(factored.FORMS[f.form].variance_of(f, i))
