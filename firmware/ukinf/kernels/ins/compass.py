"""Heading from a magnetometer. Its offset from true north is a state, so a wrong declination is learnt."""

import math

from ulab import numpy as np

from kinf_shared.judgement import COMPASS_BY_EXCESS
from kinf_shared.navigation import ATTITUDE, CORE, HEADING, MAGNETOMETER
from kinf_shared.status import ACCEPTED
from ukinf.kernels.ins import errors, noise
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import rotation


def collect(f: Workspace) -> None:
    if np.dot(f.mag, f.mag) < 1e18:
        f.field[:] = f.field + np.dot(f.C, f.mag)


@routine
def use(f: Workspace) -> None:
    north, east, down = f.field[0], f.field[1], f.field[2]
    level = north * north + east * east
    f.field[:] = 0.0
    f.mag_fresh = max(0, f.mag_fresh - f.window)
    if level > 0.01 * down * down:  # within 6° of vertical the field says nothing of heading
        f.mag_error = rotation.wrapped(f.declination + f.extras[f.mag_state - CORE] - math.atan2(east, north))
        f.mag_fresh = 1_000_000
        if f.alignment:
            if f.mag_trouble >= f.recovery:
                errors.widen(f, f.mag_state, f.mag_error**2)
                f.mag_trouble = 0
            f.h[:] = 0.0
            f.h[ATTITUDE:HEADING] = np.array([north, east]) * (-down / level)
            f.h[HEADING], f.h[f.mag_state] = 1.0, -1.0
            status = errors.measure(
                f, MAGNETOMETER, f.mag_error, f.mag_variance * (1 + COMPASS_BY_EXCESS * noise.excess(f, 0))
            )
            f.mag_trouble = 0 if status == ACCEPTED else f.mag_trouble + f.window
