"""What was known of the slow states while all was well, to go back to once a fault has misled the filter.

They are the biases, the compass's offset and the delays. `kept` has a row of their values, and one of their sigmas.
"""

from ulab import numpy as np

from kinf_shared.navigation import ACCEL_BIAS, CORE
from ukinf.kernels.ins import fix
from ukinf.kernels.kernel import Workspace, routine


def _extras(f: Workspace) -> list[int]:
    return [f.delay_state, f.delay_state + 1] + [f.mag_state] * f.has_mag


@routine
def keep(f: Workspace) -> None:
    f.kept[0] = np.concatenate((f.accel_bias, f.gyro_bias, np.array([f.extras[k - CORE] for k in _extras(f)])))
    f.kept[1] = np.concatenate((f.spread[ACCEL_BIAS:CORE], np.array([f.spread[k] for k in _extras(f)])))


@routine
def restore(f: Workspace) -> None:
    """Each time with less faith, as they may be what changed. The correlations must be forgotten next."""
    f.accel_bias[:] = f.kept[0, :3]
    f.gyro_bias[:] = f.kept[0, 3:6]
    for at, k in enumerate(_extras(f)):
        f.extras[k - CORE] = f.kept[0, 6 + at]
    for at, k in enumerate(list(range(ACCEL_BIAS, CORE)) + _extras(f)):
        f.kept[1, at] = f.spread[k] = min(3 * f.kept[1, at], f.first_spread[k])
    fix.update_delays(f)
