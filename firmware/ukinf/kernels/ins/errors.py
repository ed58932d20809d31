"""The error-state filter. An error is truth minus estimate, and the true C is (I + [φ×]) C.

δṗ = δv,    δv̇ = -[f×] φ - C δbₐ,    φ̇ = -C δb_g

The terms in the Earth's rate are left out: a MEMS gyro cannot see them, and without them the
transition is unit upper triangular, which is what makes the time update cheap.
"""

import math

from ulab import numpy as np

from kinf_shared.navigation import ACCEL_BIAS, AT_REST, ATTITUDE, CORE, GYRO_BIAS, HEADING, POSITION, VELOCITY
from kinf_shared.status import ACCEPTED, GATED
from ukinf.kernels.ins import strapdown
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import rotation, ud

_PERSISTENCE = 2.0  # seconds for which a neglected term keeps its sign
_FORGETTING = 0.01  # variance per second


def _transition(f: Workspace, T: float) -> np.ndarray:
    # At rest the horizontal force is only noise, and must not pass for a measurement of heading.
    resting = f.flags & AT_REST != 0
    tipping = rotation.skew(-f.span_push * np.array([1.0 - resting, 1.0 - resting, 1.0]))
    reach = T if f.alignment else 0.0
    F = np.eye(len(f.D))
    F[POSITION:VELOCITY, VELOCITY:ATTITUDE] = np.eye(3) * reach
    F[POSITION:VELOCITY, ATTITUDE:ACCEL_BIAS] = tipping * (reach / 2)
    F[POSITION:VELOCITY, ACCEL_BIAS:GYRO_BIAS] = f.span_C * (-reach / 2)
    F[VELOCITY:ATTITUDE, ATTITUDE:ACCEL_BIAS] = tipping
    F[VELOCITY:ATTITUDE, ACCEL_BIAS:GYRO_BIAS] = -f.span_C
    F[ATTITUDE:ACCEL_BIAS, GYRO_BIAS:CORE] = -f.span_C
    return F


@routine
def _add(f: Workspace, variance: float) -> None:
    ud.rank_one(f.U, f.D, f.h[:ACCEL_BIAS].copy(), variance)


def _neglected(f: Workspace, T: float) -> tuple[float, float]:
    """Variances of attitude and velocity for what the model leaves out: faults of the IMU, and products of errors.

    The products matter only while the heading is poor. Without them the filter grows sure too soon.
    """
    heading, tilt = f.spread[HEADING] if f.alignment else 0.0, max(f.spread[ATTITUDE], f.spread[ATTITUDE + 1])
    turning = heading * max(f.spread[GYRO_BIAS], f.spread[GYRO_BIAS + 1], f.spread[GYRO_BIAS + 2])
    pushing = heading * (heading * f.span_accel / 2 + tilt * 9.8)
    return f.doubt[0] ** 2 + turning**2 * _PERSISTENCE * T, f.doubt[1] ** 2 + pushing**2 * _PERSISTENCE * T


def _add_sensor_noise(f: Workspace, T: float) -> None:
    """Along the IMU's own axes. Vibration aliases into drift, so a rough signal counts as a noisier one."""
    for k in range(6):
        noise = max(f.density[k // 3] * T, f.vibration[k // 3] * f.roughness[k])
        f.noisiness[k] = noise / T
    turning, pushing = _neglected(f, T)
    for k in range(f.axes):
        f.h[:] = 0.0
        f.h[ATTITUDE:ACCEL_BIAS] = f.C[:, k]
        _add(f, f.noisiness[k] * T + turning)
        a = np.concatenate((np.zeros(3), f.C[:, k].copy()))
        ud.rank_one(f.U, f.D, a, f.noisiness[3 + k] * T + pushing)


@routine
def widen(f: Workspace, state: int, variance: float) -> None:
    """P[state, state] += variance."""
    f.h[:] = 0.0
    f.h[state] = 1.0
    ud.rank_one(f.U, f.D, f.h.copy(), variance)
    if f.federated:
        f.widened[state] += variance


def add_wander(f: Workspace) -> None:
    """The biases take turns, one in each window, each getting all the noise that it is owed.

    That is cheaper, and rounding loses less of it.
    """
    f.owed[:] = f.owed + f.wander * (f.window * 1e-6)
    turn = f.turn
    widen(f, ACCEL_BIAS + turn, f.owed[turn])
    f.owed[turn] = 0.0
    f.turn = turn + 1 if turn < len(f.owed) - 1 else 0


def _add_position_noise(f: Workspace, T: float) -> None:
    # Until the velocity has changed, all that alignment's heading states learn is noise, so they forget.
    change = f.velocity[:2] - f.anchor
    extra = (f.doubt[1] * T) ** 2 / 3 if f.alignment else _FORGETTING * T / (1 + np.dot(change, change)) ** 2
    for k in range(3):
        ud.rank_one(f.U, f.D, np.eye(3)[k, : k + 1].copy(), extra)


@routine
def propagate(f: Workspace) -> None:
    """Carry the covariance over the span since it was last carried. A federation clears the span itself."""
    T = f.span * 1e-6
    F = _transition(f, T)
    ud.transform(F, f.U, f.D)
    if not f.reset:  # a local filter's errors outlive the feedback
        f.error[:] = np.dot(F, f.error)
    _add_sensor_noise(f, T)
    _add_position_noise(f, T)
    if not f.federated:
        clear_span(f)


def clear_span(f: Workspace) -> None:
    f.span = 0
    f.span_push[:] = 0.0
    f.span_C[:, :] = 0.0
    f.roughness[:] = 0.0
    f.doubt[:] = 0.0


@routine
def _apply(f: Workspace, place: int, y: float, r: float, gated: bool) -> int:
    a, b = f.a.copy(), f.D * f.a
    f.innovation[place] = score = y / math.sqrt(r + np.dot(a, b))
    status = ACCEPTED if abs(score) <= (f.gate if gated else 1e6) else GATED
    f.status[place] = status
    if status == ACCEPTED:
        f.error[:] = f.error + ud.correct(f, a, b, r, y)[0]
    return status


def measure_sparse(f: Workspace, place: int, h: np.ndarray, y: float, r: float, gated: bool = True) -> int:
    """Use y = h · error + noise of variance r. It is written out at each use, with h's zeros folded."""
    if f.federated:
        f.taken[place, 0], f.taken[place, 1], f.taken[place, 2:] = y, r, h
    f.a[:] = np.dot(h, f.U)
    return _apply(f, place, y - np.dot(h, f.error), r, gated)


@routine
def measure(f: Workspace, place: int, y: float, r: float, gated: bool) -> int:
    """The same for the row in `f.h`: slower, and no more code for each use."""
    return measure_sparse(f, place, f.h, y, r, gated)


@routine
def feed_back(f: Workspace) -> None:
    """Move the estimated errors into the navigation state, and bring `spread`, the sigmas, up to date."""
    e = f.error
    f.inertial[:] = f.inertial + e[VELOCITY:ATTITUDE]
    if f.alignment:
        f.offset[:] = f.offset + e[POSITION:VELOCITY]
        f.velocity[:] = f.inertial
    else:
        f.match[:] = f.match + e[:2]
    strapdown.set_attitude(f, rotation.product(rotation.turn(e[ATTITUDE:ACCEL_BIAS]), f.attitude))
    f.accel_bias[:] = f.accel_bias + e[ACCEL_BIAS:GYRO_BIAS]
    f.gyro_bias[:] = f.gyro_bias + e[GYRO_BIAS:CORE]
    if len(e) > CORE:
        f.extras[:] = f.extras + e[CORE:]
    e[:] = 0.0
    for i in range(len(e)):
        f.spread[i] = math.sqrt(ud.variance_of(f, i))


@routine
def forget_correlations(f: Workspace) -> None:
    """Start again from the sigmas in `spread`."""
    f.D[:] = f.spread * f.spread
    for j in range(1, len(f.D)):
        f.U[:j, j] = 0.0
