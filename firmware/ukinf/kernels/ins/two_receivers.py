"""Tests each of two receivers against the INS, which is their common reference.

Position and velocity are tested apart, and the worse counts. By the time that a drift has parted two positions, the
filter has followed it, and they no longer say who drifted. The velocity says so at once: the IMU felt no push.
"""

from ulab import numpy as np

from kinf_shared.navigation import ATTITUDE, POSITION, VELOCITY
from ukinf.kernels.common import chi_square, isolation
from ukinf.kernels.kernel import Workspace


def source(f: Workspace) -> int:
    """The receiver that the present fix is from."""
    return 1 if f.watched and f.held_source else 0


def examine(f: Workspace, part: int, H: np.ndarray, y: np.ndarray, r: np.ndarray, count: int, both: bool) -> None:
    """Part 0 is the position, and comes first. `count` rows are present. With `both`, the parts share the alarms."""
    s = source(f)
    track = s + 2 * part
    F = np.eye(ATTITUDE)
    F[POSITION:VELOCITY, VELOCITY:ATTITUDE] = np.eye(3) * (f.silence[s] * 1e-6)
    if f.silence[s] >= f.recovery:
        chi_square.restart(f, track)
    chi_square.carry(f, track, F)
    if count:
        scores = chi_square.examine(f, track, H, y, r, f.thresholds[count + 2 if both else count - 1])
        for k in range(2):
            f.fault_score[s, k] = max(scores[k], f.fault_score[s, k] if part else 0.0)


def decide(f: Workspace) -> None:
    s = source(f)
    f.silence[s] = 0
    before = f.isolated[s]
    isolation.decide(f, s)
    if not f.reset:
        f.tainted[s] = 1 if f.isolated[s] and not before else 0
