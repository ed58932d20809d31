"""Tilt and gyro bias, from the fact that whatever carries the IMU does not go on gaining speed.

The specific force is turned into a level frame and integrated. A tilt error makes that velocity run
away, where real motion only makes it swing: so the velocity is measured as zero, with a noise that
follows how much it has been swinging. Vibration integrates to nothing.

    δv̇ = -[f×] φ,    φ̇ = -C δb
"""

import math

from ulab import numpy as np

from kinf_shared import attitude as tuning
from kinf_shared.attitude import AT_REST, GRAVITY, GYRO_BIAS, STATES, TILT, ZERO_RATE
from kinf_shared.status import ACCEPTED, GATED
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import rotation, ud


def propagate(f: Workspace, T: float) -> None:
    F = np.eye(STATES)
    F[0, TILT + 1], F[1, TILT] = f.lift, -f.lift
    F[TILT:GYRO_BIAS, GYRO_BIAS:] = -f.window_C[:2]
    ud.transform(F, f.U, f.D)
    pushing = f.accel_density * T + f.doubt[1] ** 2
    noises = (pushing, pushing, f.turning, f.turning, f.wander * T, f.wander * T, f.wander * T)
    for k in range(STATES):
        ud.rank_one(f.U, f.D, np.eye(STATES)[k, : k + 1].copy(), noises[k], f.carry)


@routine
def _apply(f: Workspace, place: int, y: float, r: float, gate: float) -> None:
    a, b = f.a.copy(), f.D * f.a
    f.status[place] = status = ACCEPTED if y * y <= gate * (r + np.dot(a, b)) else GATED
    if status == ACCEPTED:
        f.error[:] = f.error + ud.correct(f, a, b, r, y)[0]


def _measure(f: Workspace, place: int, state: int, y: float, r: float, gate: float) -> None:
    f.a[:] = f.U[state]
    _apply(f, place, y - f.error[state], r, gate)


def _velocity_noise(f: Workspace, T: float) -> float:
    """It rises at once with the velocity, and falls slowly, so a push that lasts is believed less and less."""
    square = np.dot(f.velocity, f.velocity)
    f.swing += (square - f.swing) * (T / (T + (tuning.SWING_RISE if square > f.swing else tuning.SWING_FALL)))
    return ((tuning.CALM_NOISE if f.flags & AT_REST else f.motion_noise) + f.swing_noise * f.swing) / T


def update(f: Workspace, T: float) -> None:
    r = _velocity_noise(f, T)
    for k in range(2):
        _measure(f, GRAVITY + k, k, -f.velocity[k], r, 1e12)
    if f.flags & AT_REST:
        for k in range(3):
            y = f.window_angle[k] / T - f.gyro_bias[k]
            _measure(f, ZERO_RATE + k, GYRO_BIAS + k, y, f.gyro_density / T + tuning.REST_SWAY, 25.0)
    e = f.error
    f.velocity[:] = f.velocity + e[:TILT]
    f.level[:] = rotation.unit(rotation.product(rotation.turn(np.array([e[TILT], e[TILT + 1], 0.0])), f.level))
    f.gyro_bias[:] = f.gyro_bias + e[GYRO_BIAS:]
    e[:] = 0.0
    for k in range(TILT, STATES):
        f.sigma[k - TILT if k < GYRO_BIAS else k - 1] = math.sqrt(ud.variance_of(f, k))
