"""The recent motion, so that a late fix is compared with where we were at its own time.

Slots hold increments, not states, so corrections made since then carry back to that time too.
"""

from ulab import numpy as np

from kinf_shared.navigation import HISTORY
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths.rotation import cross


@routine
def close_slot(f: Workspace) -> None:
    """A slot is its length, the velocity gained, and how far the antenna swung about the IMU."""
    f.newest = f.newest + 1 if f.newest < HISTORY - 1 else 0
    f.history[f.newest, 0] = f.slot * 1e-6
    f.history[f.newest, 1:4] = f.slot_gained
    f.history[f.newest, 4:] = np.dot(f.C, cross(f.slot_angle, f.lever))
    f.slot = 0
    f.slot_gained[:] = 0.0
    f.slot_angle[:] = 0.0


@routine
def look_back(f: Workspace, age: float) -> None:
    """`age` seconds ago the velocity was v - `gained`, and the position p - v age + `bent`.

    The antenna was at `arm` from the IMU, moving at `swing`.
    """
    f.gained[:] = 0.0
    f.bent[:] = 0.0
    f.arm[:] = np.dot(f.C, f.lever)
    at, count = f.newest, 0
    while count == 0 or (age > 0 and count < HISTORY):
        slot = f.history[at]
        part, rate = min(age, slot[0]), slot[1:] * (1 / max(slot[0], 1e-6))
        f.bent[:] = f.bent + (f.gained + rate[:3] * (part / 2)) * part
        f.gained[:] = f.gained + rate[:3] * part
        f.swing[:] = rate[3:]
        f.arm[:] = f.arm - rate[3:] * part
        age, at, count = age - part, at - 1 if at else HISTORY - 1, count + 1
    f.bent[:] = f.bent + f.gained * age
