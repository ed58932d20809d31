"""A second opinion on the heading, which owes nothing to the filter's.

The receiver and the IMU each give a velocity. Both pass the same band-pass filter, which drops the ramp that a wrong
tilt adds. The angle that best turns one into the other is the heading's error, of any size (Wahba's problem).
`trend` and `swings` hold the receiver's pair, then the IMU's. `evidence` is their dot and cross product, and squares.
"""

import math

from ulab import numpy as np

from kinf_shared import judgement as j
from kinf_shared.navigation import ACCEL_BIAS, ATTITUDE, GYRO_BIAS
from ukinf.kernels.kernel import Workspace, routine


def forget(f: Workspace) -> None:
    f.evidence[:] = 0.0
    f.since_motion = 500_000_000


def hear(f: Workspace) -> None:
    """Take `motion`, after looking back to its time."""
    T, own = f.since_motion * 1e-6, f.unwitnessed + f.span_push[:2] - f.gained[:2]
    if 0 < T < 3:
        change = np.concatenate((f.motion[:2] - f.witnessed, own)) - f.trend * T
        f.trend[:] = f.trend + change * (1 / (f.heard + T))
        f.swings[:] = (f.swings + change * (f.heard / (f.heard + T))) * (j.SWING_TIME / (j.SWING_TIME + T))
        f.heard = min(f.heard + T, j.TREND_TIME)
        a, b = f.swings[:2], f.swings[2:]
        drift = j.SWING_TIME * 9.8 * max(f.spread[ATTITUDE], f.spread[ATTITUDE + 1])  # what a wrong tilt may add
        products = np.array([np.dot(a, b), b[0] * a[1] - b[1] * a[0], np.dot(a, a), np.dot(b, b) + drift * drift])
        f.evidence[:] = (f.evidence + products * T) * (j.EVIDENCE_TIME / (j.EVIDENCE_TIME + T))
    elif T > 0:
        f.heard = 0.0
        f.swings[:] = 0.0
        f.evidence[:] = 0.0
    f.witnessed[:] = f.motion[:2]
    f.unwitnessed[:] = f.gained[:2] - f.span_push[:2]


def overlook(f: Workspace) -> None:
    """The filter is about to correct tilt and bias towards the receiver. That must not pass for agreement."""
    e = f.error
    force = np.array([-e[ATTITUDE + 1], e[ATTITUDE]]) * 9.8 - np.dot(f.C[:2], e[ACCEL_BIAS:GYRO_BIAS])
    f.trend[2:] = f.trend[2:] + force


def likeness(f: Workspace) -> float:
    """1 if the two have swung alike but for one angle. 0 if they have not swung far enough."""
    e = f.evidence
    shared = math.sqrt(e[0] * e[0] + e[1] * e[1])
    return 2 * shared / (e[2] + e[3] + 1e-9) if shared > j.ENOUGH else 0.0


@routine
def angle(f: Workspace) -> float:
    return math.atan2(f.evidence[1], f.evidence[0])


def agrees(f: Workspace) -> bool:
    near = abs(f.evidence[1]) * math.cos(j.AGREEING) < math.sin(j.AGREEING) * f.evidence[0]
    return near and likeness(f) > j.CONFIRMING
