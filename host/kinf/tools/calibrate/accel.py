"""An accelerometer's offset, scale and misalignment, from still poses."""

from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.files.table import Batch
from kinf.tools.calibrate import ellipsoid, poses, recording, thermal
from kinf.tools.calibrate.result import Fit, centred, corrected

_FACES = np.vstack([np.eye(3), -np.eye(3)])
_FACE_NAMES = ("+x", "+y", "+z", "-x", "-y", "-z")
_SQUARE = np.cos(np.radians(10))  # how near its axis a pose lies on a face
_SEATED = np.radians(0.5)  # how far two rests on one face may differ
_WORST_RESIDUAL = 0.01  # of gravity
_ADVICE = "rest it on each of its six faces, or in 12 or more poses all round, for 3 s each"


def _distinct(points: np.ndarray, noise: float) -> int:
    """How many poses differ by more than about 10°."""
    apart, kept = max(0.08 * float(np.ptp(points, axis=0).max()), 5 * noise), [points[0]]
    for point in points[1:]:
        if np.linalg.norm(np.array(kept) - point, axis=1).min() > apart:
            kept.append(point)
    return len(kept)


def _ferraris(faces: np.ndarray, gravity: float) -> tuple[np.ndarray, np.ndarray]:
    """Each axis's offset comes from its own up and down pair, where a tilt matters only to second order."""
    up, down = faces[..., :3, :], faces[..., 3:, :]
    return np.diagonal(up + down, axis1=-2, axis2=-1) / 2, np.linalg.inv((up - down).swapaxes(-1, -2) / (2 * gravity))


def _six_positions(groups: list[np.ndarray], doubt: np.ndarray, gravity: float) -> dict[str, Any]:
    """The uncertainty comes from redoing it with each face's noise and `doubt`, and the tilts that the faces show."""
    faces = np.array([group.mean(axis=0) for group in groups])
    offset, matrix = _ferraris(faces, gravity)
    scatter = np.sqrt(sum(len(group) * group.var(axis=0) for group in groups) / (sum(map(len, groups)) - 6))
    noise = np.hypot([scatter / np.sqrt(len(group)) for group in groups], doubt)
    disagreement = ((faces[:3] + faces[3:]) / 2 - offset) @ matrix.T
    tilt = np.sqrt((disagreement**2).sum() / 3) / gravity  # six entries, each with half a face's variance
    draws = np.random.default_rng(0).standard_normal((2, 2000, 6, 3))
    tilted = _FACES + tilt * draws[0] * (_FACES == 0)
    tilted *= gravity / np.linalg.norm(tilted, axis=-1, keepdims=True)
    offsets, matrices = _ferraris(tilted @ np.linalg.inv(matrix).T + offset + noise * draws[1], gravity)
    return {
        "offset": offset,
        "offset_sigma": np.sqrt(np.mean((offsets - offset) ** 2, axis=0)),
        "matrix": matrix,
        "matrix_sigma": np.sqrt(np.mean((matrices - matrix) ** 2, axis=0)),
    }


def _seated(on_face: np.ndarray, points: np.ndarray, still: list[slice]) -> np.ndarray:
    """Each face's longest rest, and those that agree with it. The others were not lying flat."""
    longest = (on_face * [pose.stop - pose.start for pose in still]).argmax(axis=1)
    apart = np.linalg.norm(points - points[longest, None], axis=-1)
    return np.asarray(on_face & (apart <= _SEATED * ellipsoid.sphere(points)[1]))


def _refuse_thin(points: np.ndarray, noise: float, gravity: float) -> None:
    count = _distinct(points, noise)
    if count >= 6 and not ellipsoid.is_flat(points):
        return
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    missing = ellipsoid.unseen(points / lengths) if np.allclose(lengths, gravity, rtol=0.2) else []
    problem = f"only {count} distinct still pose{'s' * (count > 1)}" if count < 6 else "the poses lie in one plane"
    raise KinfError(f"{problem}{', and none with ' + ', '.join(missing) + ' up' if missing else ''}: {_ADVICE}")


def fit(batch: Batch, gravity: float) -> Fit:
    batch = recording.complete(batch, "accel")
    raw, temperature = batch["accel"], batch["temperature"]
    still = poses.find(batch["t"], batch.get("gyro"), raw)
    if not still:
        raise KinfError(f"the sensor is never still for a second: {_ADVICE}")
    points, warmth = poses.means(raw, still), poses.means(temperature, still)
    _refuse_thin(points, float(np.median([raw[pose].std(axis=0).max() for pose in still])), gravity)

    cut, owners = poses.pieces(still, batch["t"])
    pieces, piece_warmth = poses.means(raw, cut), poses.means(temperature, cut)
    drift = thermal.fit(pieces, piece_warmth, owners)
    level = centred(drift | {"offset": np.zeros(3)}, points, warmth)
    directions = level - ellipsoid.sphere(level)[0]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    on_face = _FACES @ directions.T > _SQUARE

    used, method = np.ones(len(still), bool), "poses"
    values = ellipsoid.fit(level, gravity, False, None if drift else warmth)
    note = f"Fitted to the length of gravity in {len(still)} poses. The sensor's z axis and y-z plane fix the axes."
    if values is None and on_face.any(axis=1).all():
        on_any, face = on_face.any(axis=0)[owners], on_face.argmax(axis=0)[owners]
        drift = drift or thermal.fit(pieces[on_any], piece_warmth[on_any], face[on_any])
        pieces = centred(drift | {"offset": np.zeros(3)}, pieces, piece_warmth)
        seated = _seated(on_face, centred(drift | {"offset": np.zeros(3)}, points, warmth), still)
        used, method = np.asarray(seated.any(axis=0)), "six-position"
        doubt = np.zeros((6, 3))
        if drift:
            away = [piece_warmth[members].mean() - drift["reference_temperature"] for members in seated[:, owners]]
            doubt = np.outer(away, drift["slope_sigma"])
        values = _six_positions([pieces[members] for members in seated[:, owners]], doubt, gravity)
        note = f"Six positions, from {used.sum()} of {len(still)} rests. As Ferraris does it, the faces fix the axes."
    if values is None:
        missing = ", ".join(name for name, members in zip(_FACE_NAMES, on_face, strict=True) if not members.any())
        raise KinfError(
            f"these {len(still)} poses do not determine the scales, and none has {missing} straight up: {_ADVICE}"
        )
    values |= drift
    errors = np.linalg.norm(corrected(values, points, warmth), axis=1)[used] - gravity
    values["residual"] = float(np.sqrt(np.mean(errors**2)))
    if values["residual"] > _WORST_RESIDUAL * gravity:
        raise KinfError(
            f"no offset and scale fit these poses ({values['residual']:.2g} m/s² is left): "
            "record again on a firm support, with one range setting throughout"
        )
    curves = {"raw": raw, "still": np.array([(pose.start, pose.stop) for pose in still])[used], "errors": errors}
    return Fit(method, values, [note, *thermal.notes(values, warmth)], {"poses": int(used.sum())}, curves)
