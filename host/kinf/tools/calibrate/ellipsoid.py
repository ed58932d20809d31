"""Fits |matrix · (point − offset)| = radius, for sensors that measure a vector of constant length."""

from typing import Any

import numpy as np

from kinf.tools.calibrate import thermal

_UPPER = np.triu_indices(3)
_WORST_DILUTION = 30.0  # of the weakest parameter; points all over the sphere give about 4
_RUNS = 30


def is_flat(points: np.ndarray) -> bool:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return len(points) < 4 or bool(spread[2] <= 0.12 * spread[0])


def sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre and radius. Points in one plane get a centre in that plane."""
    middle = points.mean(axis=0)
    squares = ((points - middle) ** 2).sum(axis=1)
    centre = middle + np.linalg.lstsq(2 * (points - middle), squares - squares.mean(), rcond=0.12)[0]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def unseen(directions: np.ndarray) -> list[str]:
    """The axes, such as -z, that none of these unit vectors comes within 45° of."""
    ends = [(sign, mark, k) for k in range(3) for sign, mark in ((1, "+"), (-1, "-"))]
    return [mark + "xyz"[k] for sign, mark, k in ends if (sign * directions[:, k]).max() < np.sqrt(0.5)]


def _matrix(entries: np.ndarray, symmetric: bool) -> np.ndarray:
    matrix = np.zeros((3, 3))
    matrix[_UPPER] = entries
    return matrix + np.triu(matrix, 1).T if symmetric else matrix


def _sigma(jacobian: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Neighbouring samples share their errors, so a long series is also judged by the scatter between runs."""
    count, size = jacobian.shape
    inverse = np.linalg.inv(jacobian.T @ jacobian)
    variance = np.diag(inverse) * (errors @ errors) / (count - size)
    if count >= 10 * _RUNS:
        pulls = np.array([run.sum(axis=0) for run in np.array_split(jacobian * errors[:, None], _RUNS)]) @ inverse
        variance = np.maximum(variance, (pulls**2).sum(axis=0) * _RUNS / (_RUNS - size))
    return np.asarray(np.sqrt(variance))


def _solve(points: np.ndarray, radius: float, symmetric: bool, warmth: np.ndarray | None) -> dict[str, Any] | None:
    from scipy.optimize import least_squares

    start = np.concatenate([np.zeros(3), np.eye(3)[_UPPER], np.zeros(0 if warmth is None else 3)])
    if len(points) < len(start) + 3:
        return None
    centre, size = sphere(points)
    unit = (points - centre) / size
    drift = None if warmth is None else warmth / warmth.std()

    def errors(p: np.ndarray) -> np.ndarray:
        shifted = unit - p[:3] - (0 if drift is None else np.outer(drift, p[9:]))
        return np.asarray(np.linalg.norm(shifted @ _matrix(p[3:9], symmetric).T, axis=1) - 1)

    found = least_squares(errors, start, max_nfev=40)
    weakest = np.linalg.svd(found.jac, compute_uv=False)[-1] / np.sqrt(len(points))
    if not found.success or weakest * _WORST_DILUTION < 1:
        return None
    p, sigma = found.x, _sigma(found.jac, found.fun)
    values = {
        "offset": centre + size * p[:3],
        "offset_sigma": size * sigma[:3],
        "matrix": _matrix(p[3:9], symmetric) * radius / size,
        "matrix_sigma": _matrix(sigma[3:9], symmetric) * radius / size,
        "residual": radius * float(np.sqrt(np.mean(found.fun**2))),
    }
    if warmth is not None:
        values |= {"slope": p[9:] * size / warmth.std(), "slope_sigma": sigma[9:] * size / warmth.std()}
    return values


def fit(points: np.ndarray, radius: float, symmetric: bool, temperature: np.ndarray | None) -> dict[str, Any] | None:
    """None if the points leave it undetermined. Lengths cannot show a rotation, so the matrix is symmetric or
    upper triangular. A slope against temperature is fitted too where the points determine one."""
    if temperature is not None and thermal.spans_enough(temperature):
        reference = float(temperature.mean())
        if values := _solve(points, radius, symmetric, temperature - reference):
            return values | {"reference_temperature": reference}
    return _solve(points, radius, symmetric, None)
