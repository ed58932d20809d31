"""Vectors and Hamilton quaternions, scalar first."""

import math

from ulab import numpy as np


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def skew(a: np.ndarray) -> np.ndarray:
    """The matrix of a × ·"""
    return np.array([[0.0, -a[2], a[1]], [a[2], 0.0, -a[0]], [-a[1], a[0], 0.0]])


def unit(a: np.ndarray) -> np.ndarray:
    return a * (1 / math.sqrt(np.dot(a, a)))


def product(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    return np.array(
        [
            p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
            p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
            p[0] * q[2] + p[2] * q[0] + p[3] * q[1] - p[1] * q[3],
            p[0] * q[3] + p[3] * q[0] + p[1] * q[2] - p[2] * q[1],
        ]
    )


def turn(angle: np.ndarray) -> np.ndarray:
    """The quaternion of a rotation vector, not yet of unit length: (1, tan(θ/2) axis), good to 1e-7 up to 30°."""
    square = min(np.dot(angle, angle), 10.0)
    scale = 0.5 + square * (1 / 24 + square * (1 / 240 + square * (17 / 40320)))
    return np.array([1.0, angle[0] * scale, angle[1] * scale, angle[2] * scale])


def about_down(angle: float) -> np.ndarray:
    return np.array([math.cos(angle / 2), 0.0, 0.0, math.sin(angle / 2)])


def matrix(q: np.ndarray) -> np.ndarray:
    w, x, y, z = q[0], q[1], q[2], q[3]
    x2, y2, z2 = x + x, y + y, z + z
    return np.array(
        [
            [1 - y * y2 - z * z2, x * y2 - w * z2, x * z2 + w * y2],
            [x * y2 + w * z2, 1 - x * x2 - z * z2, y * z2 - w * x2],
            [x * z2 - w * y2, y * z2 + w * x2, 1 - x * x2 - y * y2],
        ]
    )


def levelled(force: np.ndarray) -> np.ndarray:
    """The attitude with zero yaw in which this specific force points up."""
    roll = math.atan2(-force[1], -force[2]) / 2
    pitch = math.atan2(force[0], math.sqrt(force[1] * force[1] + force[2] * force[2])) / 2
    return product(
        np.array([math.cos(pitch), 0.0, math.sin(pitch), 0.0]), np.array([math.cos(roll), math.sin(roll), 0.0, 0.0])
    )


def euler(C: np.ndarray) -> np.ndarray:
    """Roll, pitch and yaw, in radians. There is no arcsine in it, so pitch 90° is safe."""
    level = math.sqrt(C[2, 1] * C[2, 1] + C[2, 2] * C[2, 2])
    return np.array([math.atan2(C[2, 1], C[2, 2]), math.atan2(-C[2, 0], level), math.atan2(C[1, 0], C[0, 0])])


def wrapped(angle: float) -> float:
    """For an angle within a turn of ±π."""
    return angle - 2 * math.pi if angle > math.pi else angle + 2 * math.pi if angle < -math.pi else angle
