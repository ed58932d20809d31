"""Coloured measurement noise with no more states (Bryson and Henrikson, 1968).

z - Ψ z₋₁ has white noise, and measures the state of the step before. So a step updates first, and
then predicts with what that measurement says of the process noise. It needs all of z and of z₋₁.
"""

import math

from ulab import numpy as np

from kinf_shared.status import REFUSED
from ukinf.kernels.kernel import Workspace
from ukinf.kernels.linear import dynamics, factored


def step(f: Workspace) -> int:
    if not dynamics.usable(f):
        return REFUSED
    difference = f.z - np.dot(f.decay, f.previous)
    difference = difference - np.dot(f.HB, f.u) if f.controlled else difference
    whole = dynamics.finite(difference * difference) & dynamics.finite(f.previous)
    f.previous[:] = f.z
    f.z[:] = difference if whole else np.ones(len(f.z)) * math.nan
    status = factored.update(f)
    f.F[:, :] = f.F_known if whole else f.F_plain
    f.Uq[:, :] = f.Uq_known if whole else f.Uq_plain
    f.Dq[:] = f.Dq_known if whole else f.Dq_plain
    factored.predict(f)
    if whole:
        f.x[:] = f.x + np.dot(f.J, difference)
    f.z[:] = f.previous
    return status


def sigmas(f: Workspace) -> None:
    factored.sigmas(f)
