"""Height from a barometer. Its offset from the GNSS height is a state, which wanders with the weather."""

from kinf_shared.navigation import BAROMETER, CORE, POSITION
from kinf_shared.place import ALTITUDE
from kinf_shared.status import ACCEPTED
from ukinf.kernels.ins import errors
from ukinf.kernels.kernel import Workspace, routine


def collect(f: Workspace) -> None:
    if abs(f.baro) < 1e6 and f.alignment:
        f.baro_sum += f.baro - f.position[ALTITUDE] * 1e-3 + f.offset[2]
        f.baro_count += 1


@routine
def use(f: Workspace) -> None:
    if f.baro_count and f.alignment:
        miss = f.baro_sum / f.baro_count - f.extras[f.baro_state - CORE]
        if f.baro_trouble >= f.recovery:  # as it is at the start
            f.extras[f.baro_state - CORE] += miss
            errors.widen(f, f.baro_state, 1e4)
            miss = 0.0
        f.h[:] = 0.0
        f.h[POSITION + 2], f.h[f.baro_state] = -1.0, 1.0
        status = errors.measure(f, BAROMETER, miss, f.baro_variance, True)
        f.baro_trouble = 0 if status == ACCEPTED else f.baro_trouble + f.window
    f.baro_sum, f.baro_count = 0.0, 0
