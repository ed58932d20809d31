"""What follows from the estimate: the state some steps ahead, and the regulator's output."""

import math

from ulab import numpy as np

from ukinf.kernels.kernel import Workspace
from ukinf.kernels.linear import factored


def refresh(f: Workspace) -> None:
    if f.looks_ahead:  # Fᵏ x, with u held
        ahead = np.dot(f.F_ahead, f.x)
        ahead = ahead + np.dot(f.B_ahead, f.u) if f.controlled else ahead
        f.ahead[:] = ahead + np.dot(f.noise_ahead, f.noise) if f.correlated else ahead
    if f.regulated:  # u = -L x
        wanted = np.dot(f.L_control, f.x)
        for k in range(len(f.control)):
            f.control[k] = max(-f.limit[k], min(f.limit[k], -wanted[k]))


def sigmas(f: Workspace) -> None:
    for i in range(len(f.ahead) if f.looks_ahead else 0):
        carried = 0.0 if f.form == "steady" else factored.variance_along(f, f.F_ahead[i])
        f.sigma_ahead[i] = math.sqrt(carried + f.variance_ahead[i])
