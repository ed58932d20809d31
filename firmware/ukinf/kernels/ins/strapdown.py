"""Carries attitude, velocity and position from one IMU sample to the next."""

import math

from ulab import numpy as np

from kinf_shared.navigation import CORE
from kinf_shared.place import ALTITUDE
from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import geodesy, rotation
from ukinf.kernels.maths.rotation import cross

EARTH_RATE = 7.292115e-5
GAP = 100_000  # microseconds between samples beyond which the motion between them is in doubt


@routine
def settle(f: Workspace) -> None:
    """Move `offset` into `position`."""
    geodesy.move(f.position, f.offset, f.metres)


@routine
def locate(f: Workspace) -> None:
    """What changes only slowly with place and velocity: the map's scale, gravity, and the turning of the frame."""
    settle(f)
    f.metres[:] = geodesy.scale(f.position)
    sine, cosine = geodesy.latitude(f.position)
    altitude, s2, v = f.position[ALTITUDE] * 1e-3, sine * sine, f.velocity
    # Somigliana's formula, and the free-air correction to second order
    gravity = 9.7803253359 * (1 + 1.931852652e-3 * s2) / math.sqrt(1 - geodesy.ECCENTRICITY_2 * s2)
    height = altitude / geodesy.SEMI_MAJOR
    gravity *= 1 - 2 * (1.00680260 - 6.70562e-3 * s2) * height + 3 * height * height
    f.pull[:] = np.array([0.0, 0.0, gravity])
    f.frame_rate[:] = 0.0
    if f.alignment:  # until then, north is not known
        meridian, across = geodesy.radii(sine, altitude)
        earth = np.array([cosine, 0.0, -sine]) * EARTH_RATE
        f.frame_rate[:] = earth + np.array([v[1] / across, -v[0] / meridian, -v[1] / across * sine / cosine])
        f.pull[:] = f.pull - cross(earth + f.frame_rate, v)


def set_attitude(f: Workspace, q: np.ndarray) -> None:
    f.attitude[:] = rotation.unit(q)
    f.C[:, :] = rotation.matrix(f.attitude)


@routine
def turn(f: Workspace, w: float, x: float, y: float, z: float) -> None:
    """The attitude, by a quaternion of any length in the navigation frame."""
    set_attitude(f, rotation.product(np.array([w, x, y, z]), f.attitude))


def _largest(a: np.ndarray) -> float:
    return max(abs(a[0]), abs(a[1]), abs(a[2]))


def _doubt(f: Workspace, microseconds: int, dt: float) -> None:
    """A clipped or missing stretch adds to the attitude's and the velocity's sigma, at the next covariance step."""
    gyro_clipped, accel_clipped = _largest(f.gyro) >= f.gyro_limit, _largest(f.accel) >= f.accel_limit
    if gyro_clipped or accel_clipped or microseconds > GAP:
        missed = dt if microseconds > GAP else 0.0
        f.doubt[0] += missed * (0.1 + _largest(f.gyro - f.last_gyro) / 2) + gyro_clipped * 0.5 * f.gyro_limit * dt
        f.doubt[1] += missed * (1.0 + _largest(f.accel - f.last_accel) / 2) + accel_clipped * 0.5 * f.accel_limit * dt
        f.fault_left = 1_000_000


def distortion(angle: np.ndarray) -> np.ndarray:
    """What a gyro adds to this angle for each of its three scale errors, and three skews between its axes."""
    x, y, z = angle[0], angle[1], angle[2]
    return np.array([[x, 0.0, 0.0, 0.0, z, y], [0.0, y, 0.0, z, 0.0, x], [0.0, 0.0, z, y, x, 0.0]])


def advance(f: Workspace, microseconds: int) -> None:
    """Rates and forces are taken to change linearly between samples, which gives the coning and sculling terms."""
    dt = microseconds * 1e-6
    if np.dot(f.gyro, f.gyro) >= f.gyro_limit**2 or np.dot(f.accel, f.accel) >= f.accel_limit**2 or microseconds > GAP:
        _doubt(f, microseconds, dt)
    w0, w1, a0, a1 = (
        f.last_gyro - f.gyro_bias,
        f.gyro - f.gyro_bias,
        f.last_accel - f.accel_bias,
        f.accel - f.accel_bias,
    )
    angle, push, second = (w0 + w1) * (dt / 2), (a0 + a1) * (dt / 2), dt * dt / 12
    f.window_angle[:] = f.window_angle + (f.last_gyro + f.gyro) * (dt / 2)
    f.window_push[:] = f.window_push + (f.last_accel + f.accel) * (dt / 2)
    if f.matrix_state:
        f.span_angle[:] = f.span_angle + angle
        angle = angle - np.dot(distortion(angle), f.extras[f.matrix_state - CORE : f.matrix_state - CORE + 6])
    angle = angle - np.dot(f.frame_rate, f.C) * dt
    push = np.dot(f.C, push + cross(angle, push) * 0.5 + (cross(w0, a1) + cross(a0, w1)) * second)
    angle = angle + cross(w0, w1) * second

    jolt, shake = (w1 - w0) * dt, (a1 - a0) * dt
    f.roughness[:3] = f.roughness[:3] + jolt * jolt
    f.roughness[3:] = f.roughness[3:] + shake * shake
    f.span_push[:] = f.span_push + push
    f.span_C[:, :] = f.span_C + f.C * dt
    f.last_gyro[:] = f.gyro
    f.last_accel[:] = f.accel

    gained = push + f.pull * dt
    f.slot_gained[:] = f.slot_gained + gained
    f.slot_angle[:] = f.slot_angle + angle
    set_attitude(f, rotation.product(f.attitude, rotation.turn(angle)))
    f.inertial[:] = f.inertial + gained
    if f.alignment:
        f.offset[:] = f.offset + (f.inertial - gained * 0.5) * dt
        f.velocity[:] = f.inertial
    else:
        f.offset[:2] = f.offset[:2] + f.velocity[:2] * dt
        f.offset[2] += (f.inertial[2] - gained[2] * 0.5) * dt
        f.velocity[2] = f.inertial[2]
