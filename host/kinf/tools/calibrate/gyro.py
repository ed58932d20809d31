"""A gyro's bias from its still poses, and its scale and misalignment from the turns between them."""

from itertools import pairwise
from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.files.table import Batch
from kinf.tools.calibrate import accel, poses, recording, thermal, turns
from kinf.tools.calibrate.result import Fit, centred, corrected

_LEAST_REST = 3.0  # s
_LONGEST_TURN = 30.0  # s
_LOUDEST_ALONE = 0.05  # rad/s of scatter, for when no accelerometer can vouch for stillness


def _bias(rates: np.ndarray, temperature: np.ndarray, owners: np.ndarray) -> dict[str, Any]:
    values = thermal.fit(rates, temperature, np.zeros(len(rates))) | {"offset": rates.mean(axis=0)}
    left = centred(values, rates, temperature)
    variance, count = left.var(axis=0, ddof=1) / len(left), int(owners.max()) + 1
    if count >= 4:  # the bias may differ more between poses than within them
        sums = np.array([left[owners == pose].sum(axis=0) for pose in range(count)])
        variance = np.maximum(variance, (sums**2).sum(axis=0) / len(left) ** 2 * count / (count - 1))
    return values | {"offset_sigma": np.sqrt(variance), "matrix": np.eye(3)}


def _force(batch: Batch, gravity: float, still: list[slice]) -> tuple[np.ndarray, str]:
    """The specific force, calibrated from the same poses if they allow it."""
    try:
        values = accel.fit(batch, gravity).values
    except KinfError as error:
        if not np.allclose(np.linalg.norm(poses.means(batch["accel"], still), axis=1), gravity, rtol=0.1):
            raise KinfError(f"the accelerometer that measures the turns cannot be calibrated: {error}") from None
        return batch["accel"], "as it reads: these poses cannot calibrate it, so its errors enter the result"
    return corrected(values, batch["accel"], batch["temperature"]), "calibrated from the same poses"


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30))


def _scale(batch: Batch, gravity: float, still: list[slice], rates: np.ndarray) -> Fit:
    if len(still) < 2:
        raise KinfError("the recording has no turns between still poses")
    if not recording.has(batch, "accel"):
        raise KinfError("there are no accelerometer readings to measure the turns by")
    if not recording.is_stamped(batch["t"]):
        raise KinfError("there is no t column to integrate the rates over")
    force, source = _force(batch, gravity, still)
    steps, between = recording.steps(batch["t"]), []
    increments, path = (rates[:-1] + rates[1:]) / 2 * steps[:, None], _unit(force[:-1] + force[1:])
    for before, after in pairwise(still):
        span = slice(before.stop - 1, after.start)
        if steps[span].sum() <= _LONGEST_TURN:  # false across a hole too
            between.append(turns.Turn(increments[span], path[span], *_unit(poses.means(force, [before, after]))))
    matrix, sigma, misses = turns.fit(between)
    values = {"matrix": matrix, "matrix_sigma": sigma, "residual": float(np.sqrt(np.mean(misses**2)))}
    note = f"Scale and misalignment from {len(misses)} of {len(still) - 1} turns, against the accelerometer {source}."
    return Fit("turns", values, [note], {"turns": len(misses)}, {"errors": np.degrees(misses)})


def fit(batch: Batch, gravity: float) -> Fit:
    """The method is `turns`, or `bias` with a note on what the matrix would need."""
    alone = not recording.has(batch, "accel")
    batch = recording.complete(batch, "gyro", *(() if alone else ("accel",)))
    raw, temperature = batch["gyro"], batch["temperature"]
    still = poses.find(batch["t"], raw, batch.get("accel"))
    if alone:
        loudest = max(_LOUDEST_ALONE, 50 * poses.resolution(raw) * bool((raw == raw.round()).all()))
        still = [pose for pose in still if raw[pose].std(axis=0).max() <= loudest]
    rest = sum(pose.stop - pose.start for pose in still) * recording.step(batch["t"])
    if rest < _LEAST_REST:
        raise KinfError(f"the sensor is still for {rest:.1f} s, and the bias needs {_LEAST_REST:g} s: leave it at rest")
    cut, owners = poses.pieces(still, batch["t"])
    rates, warmth = poses.means(raw, cut), poses.means(temperature, cut)
    values = _bias(rates, warmth, owners)
    try:
        result = _scale(batch, gravity, still, centred(values, raw, temperature))
    except KinfError as error:
        note = f"Bias only, in the recording's units; scale and misalignment are left as they are, because {error}."
        result = Fit("bias", {}, [note], {"turns": 0})
    result.values = values | result.values
    result.notes += thermal.notes(values, warmth)
    result.facts["poses"] = len(still)
    intervals = np.array([(pose.start, pose.stop) for pose in still])
    result.curves |= {"raw": raw, "still": intervals, "rest": rates - values["offset"], "temperature": warmth}
    return result
