"""A gyro's matrix, from turns that must carry gravity from one still pose to the next (Tedaldi's method)."""

from dataclasses import dataclass

import numpy as np

from kinf.base.errors import KinfError

_FEWEST = 7  # each gives two equations for the nine unknowns
_WORST_DILUTION = 5.0  # relative error of the matrix per radian of error in a turn
_WORST_RESIDUAL = np.radians(2)
_ADVICE = "tilt it by about 90° about each of its axes in turn, a dozen times in all, resting 3 s in between"


@dataclass
class Turn:
    increments: np.ndarray  # each step's (raw − offset) · dt
    path: np.ndarray  # the direction of the specific force during each step
    start: np.ndarray  # that direction in the poses on either side
    end: np.ndarray


def _misses(matrix: np.ndarray, turns: list[Turn]) -> np.ndarray:
    """Where the gyro carries gravity, less where it was found."""
    carried = []
    for turn in turns:
        angles = np.zeros((1 << (len(turn.increments) - 1).bit_length(), 3))
        angles[: len(turn.increments)] = turn.increments @ matrix.T
        half = np.linalg.norm(angles, axis=1) / 2
        x, y, z = angles.T * np.sinc(half / np.pi) / 2
        a, b = np.cos(half) + 1j * x, y + 1j * z  # the quaternion a + b j, multiplied out in pairs
        while len(a) > 1:
            a, b = a[::2] * a[1::2] - b[::2] * b[1::2].conj(), a[::2] * b[1::2] + b[::2] * a[1::2].conj()
        carried.append([a[0].real, a[0].imag, b[0].real, b[0].imag])
    q, start = np.array(carried), np.array([turn.start for turn in turns])
    twice = 2 * np.cross(start, q[:, 1:])
    return np.asarray(start + q[:, :1] * twice + np.cross(twice, q[:, 1:]) - [turn.end for turn in turns])


def _guess(turns: list[Turn]) -> np.ndarray:
    """end − start = ∫ u × (matrix · ω) dt is linear in the matrix, so no unit or sign has to be assumed."""
    rows = [np.einsum("aib,aj->bij", np.cross(np.eye(3)[:, None], np.eye(3)), t.path.T @ t.increments) for t in turns]
    change = np.concatenate([turn.end - turn.start for turn in turns])
    return np.linalg.lstsq(np.reshape(rows, (-1, 9)), change, rcond=1e-3)[0].reshape(3, 3)


def _refine(matrix: np.ndarray, turns: list[Turn], loss: str) -> tuple[np.ndarray, np.ndarray]:
    """The better matrix, and the Jacobian for a relative change in it."""
    from scipy.optimize import least_squares

    def errors(p: np.ndarray) -> np.ndarray:
        return _misses(p.reshape(3, 3) @ matrix, turns).ravel()

    found = least_squares(errors, np.eye(3).ravel(), loss=loss, f_scale=0.02, max_nfev=20, ftol=1e-4)
    return found.x.reshape(3, 3) @ matrix, found.jac


def fit(turns: list[Turn]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The matrix, its sigmas, and the radians by which each turn that was used still misses."""
    tilting = [turn for turn in turns if turn.start @ turn.end < np.cos(np.radians(15))]
    if len(tilting) < _FEWEST:
        level = "; a turn about the vertical leaves gravity unchanged" * (len(turns) > len(tilting))
        raise KinfError(f"{len(tilting)} turns tilt the sensor, and {_FEWEST} are needed{level}: {_ADVICE}")
    increments = np.vstack([turn.increments for turn in tilting])
    travel, axes = np.linalg.eigh(increments.T @ increments)
    alike = KinfError(f"the turns are too much alike, with least about {'xyz'[np.abs(axes[:, 0]).argmax()]}: {_ADVICE}")
    if travel[0] < 0.01 * travel[2]:
        raise alike
    matrix = _refine(_guess(tilting), tilting, "soft_l1")[0]
    misses = np.linalg.norm(_misses(matrix, turns), axis=1)
    typical = float(np.median(np.linalg.norm(_misses(matrix, tilting), axis=1)))
    kept = [turn for turn, miss in zip(turns, misses, strict=True) if miss <= max(5 * typical, np.radians(0.5))]
    matrix, jacobian = _refine(matrix, kept, "linear")
    misses = np.linalg.norm(_misses(matrix, kept), axis=1)
    if len(kept) < _FEWEST or np.sqrt(np.mean(misses**2)) > _WORST_RESIDUAL:
        raise KinfError("the turns disagree with gravity: turn more slowly, so as not to clip, and record without cuts")
    if np.linalg.svd(jacobian, compute_uv=False)[-1] * _WORST_DILUTION < 1:
        raise alike
    spread = np.kron(np.eye(3), matrix.T)
    covariance = spread @ np.linalg.inv(jacobian.T @ jacobian) @ spread.T * (misses @ misses) / (2 * len(kept) - 9)
    return matrix, np.sqrt(np.diag(covariance)).reshape(3, 3), misses
