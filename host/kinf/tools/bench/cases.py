"""The standard benchmark models. They are plain matrices, as a user would write them."""

from typing import Any

import numpy as np

from kinf.files.document import Document
from kinf.filters import PRESETS

_DT = 0.01


def constant_velocity(coupled: bool) -> Document:
    """Position and velocity on three axes, with the positions measured. Correlated noise couples the axes."""
    R = 0.25 * np.eye(3) + coupled * 0.05 * (1 - np.eye(3))
    return _model(np.eye(6) + _DT * np.eye(6, k=3), np.eye(3, 6), np.diag([0, 0, 0, 1e-3, 1e-3, 1e-3]), R)


def inertial() -> Document:
    """The errors of position, velocity, attitude and both biases, with position and velocity measured."""
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    A = np.zeros((15, 15))
    A[0:3, 3:6] = np.eye(3)
    A[3:6, 6:9] = np.cross(np.eye(3), [0.3, -0.2, -9.8])
    A[3:6, 9:12] = A[6:9, 12:15] = -rotation
    Q = np.diag(np.repeat([0, 1e-5, 1e-7, 1e-9, 1e-11], 3))
    P0 = np.diag(np.repeat([1, 1, 1e-2, 1e-2, 1e-4], 3))
    return _model(np.eye(15) + _DT * A, np.eye(6, 15), Q, np.diag(np.repeat([1, 0.01], 3)), P0=P0)


def dense(n: int, m: int) -> Document:
    """No zero in F, H or Q."""
    random = np.random.default_rng(n)
    noise = random.normal(size=(n, n)) / 10
    return _model(
        0.98 * np.linalg.qr(random.normal(size=(n, n)))[0], random.normal(size=(m, n)), noise @ noise.T, np.eye(m)
    )


def _model(F: np.ndarray, H: np.ndarray, Q: np.ndarray, R: np.ndarray, **more: np.ndarray) -> Document:
    return {"dt": _DT} | {key: value.tolist() for key, value in {"F": F, "H": H, "Q": Q, "R": R, **more}.items()}


def standard() -> dict[str, dict[str, Any]]:
    models = {
        "n=6 m=3 decoupled": (constant_velocity(False), ("steady", "ud", "sqrt")),
        "n=6 m=3 coupled": (constant_velocity(True), ("steady", "ud", "sqrt")),
        "n=15 m=6 inertial": (inertial(), ("ud",)),
        "n=15 m=6 dense": (dense(15, 6), ("ud",)),
        "n=24 m=12 dense": (dense(24, 12), ("ud",)),
    }
    linear = {
        f"{form} {name}": {"model": model, "filter": {"form": form}}
        for name, (model, forms) in models.items()
        for form in forms
    }
    return (
        linear
        | {"ud n=15 m=6 inertial size": {"model": inertial(), "filter": {"optimize": "size"}}}
        | {preset: {"preset": preset} for preset in PRESETS}
        | {"attitude 9-axis": {"preset": "attitude", "mag": {"enabled": True}}}
    )
