"""Height from a barometer. Its offset from the GNSS height is a state, which wanders with the weather."""

from ulab import numpy as np

from kinf_shared.navigation import BAROMETER, CORE, HEIGHT, NEVER, POSITION, VELOCITY
from kinf_shared.place import ALTITUDE
from kinf_shared.status import ACCEPTED
from ukinf.kernels.ins import errors
from ukinf.kernels.kernel import Workspace, routine


def collect(f: Workspace) -> None:
    if abs(f.baro) < 1e6:
        f.baro_sum += f.baro - f.position[ALTITUDE] * 1e-3 + f.offset[2]
        f.baro_count += 1


@routine
def use(f: Workspace) -> None:
    """After `recovery` of rejections, the offset starts again, or the height if no receiver vouches for that."""
    if f.baro_count:
        miss = f.baro_sum / f.baro_count - f.extras[f.baro_state - CORE]
        if not f.known & HEIGHT:
            f.offset[2] -= miss
            errors.widen(f, POSITION + 2, 1e6)
            f.known |= HEIGHT
            miss = 0.0
        elif f.baro_trouble >= NEVER or (f.baro_trouble >= f.recovery and f.height_unaided < 2_000_000):
            f.extras[f.baro_state - CORE] += miss
            errors.widen(f, f.baro_state, 1e4)
            miss = 0.0
        elif f.baro_trouble >= f.recovery:
            errors.widen(f, POSITION + 2, miss * miss)
            errors.widen(f, VELOCITY + 2, min(miss * miss / 6, 900.0))
        f.h[:] = 0.0
        f.h[POSITION + 2], f.h[f.baro_state] = -1.0, 1.0
        r = f.baro_variance + (f.baro_drag * np.dot(f.velocity, f.velocity)) ** 2
        if errors.measure(f, BAROMETER, miss, r) == ACCEPTED:
            f.baro_trouble = f.baro_unaided = 0
        else:
            f.baro_trouble = min(f.baro_trouble + f.window, f.recovery)
    f.baro_sum, f.baro_count = 0.0, 0
