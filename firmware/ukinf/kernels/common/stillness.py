"""How steady an IMU's readings are. Means over a window see through an engine's vibration."""

import math

from ulab import numpy as np

from ukinf.kernels.kernel import Workspace

_MEMORY = 1.0  # seconds over which the usual rate and force are averaged


def length(a: np.ndarray) -> float:
    return math.sqrt(np.dot(a, a))


def restlessness(f: Workspace, T: float, bias_spread: np.ndarray) -> float:
    """Under 1 if this window's rate and force are the usual ones, and the rate may be all bias."""
    rate, force = f.window_angle * (1 / T), f.window_push * (1 / T)
    unsteady = max(length(rate - f.usual_rate) / f.rest_rate, length(force - f.usual_force) / f.rest_force)
    share = T / (T + _MEMORY) if unsteady < 5 else 1.0
    f.usual_rate[:] = f.usual_rate + (rate - f.usual_rate) * share
    f.usual_force[:] = f.usual_force + (force - f.usual_force) * share
    return max(unsteady, length(rate - f.gyro_bias) / (f.rest_rate + 3 * length(bias_spread)))
