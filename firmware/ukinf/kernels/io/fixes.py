"""The kernel that turns the parser's ints into a filter's inputs."""

import math

from kinf_shared import place
from kinf_shared.fix import KNOWN, SIGMA, UNKNOWN, VELOCITY
from ukinf.kernels.kernel import Workspace


def _from_thousandths(value: int) -> float:
    return math.nan if value == UNKNOWN else value * 1e-3


def read_fix(f: Workspace) -> None:
    """From `fix_ints`, which is laid out as in `kinf_shared.fix`."""
    for k in range(place.SIZE):
        f.fix[k] = 0 if f.fix_ints[k] == UNKNOWN else f.fix_ints[k]
    f.fix_known = f.fix_ints[KNOWN]
    for k in range(3):
        f.fix_velocity[k] = _from_thousandths(f.fix_ints[VELOCITY + k])
    for k in range(4):
        f.fix_sigma[k] = _from_thousandths(f.fix_ints[SIGMA + k])
