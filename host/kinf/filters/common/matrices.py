"""Rotation matrices for the references, one at a time. The firmware uses quaternions and series."""

import math

import numpy as np


def skew(v: np.ndarray) -> np.ndarray:
    x, y, z = v.tolist()
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def exponential(v: np.ndarray) -> np.ndarray:
    """Rodrigues' formula."""
    K, angle = skew(v), max(math.hypot(*v.tolist()), 1e-30)
    return np.asarray(_IDENTITY + math.sin(angle) / angle * K + 2 * (math.sin(angle / 2) / angle) ** 2 * (K @ K))


def about_down(angle: float) -> np.ndarray:
    return exponential(np.array([0, 0, angle]))


def levelled(force: np.ndarray) -> np.ndarray:
    roll, pitch = math.atan2(-force[1], -force[2]), math.atan2(force[0], math.hypot(force[1], force[2]))
    return np.asarray(exponential(np.array([0, pitch, 0])) @ exponential(np.array([roll, 0, 0])))


def quaternions(C: np.ndarray) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    return np.asarray(np.roll(Rotation.from_matrix(C).as_quat(), 1, axis=-1))


_IDENTITY = np.eye(3)
