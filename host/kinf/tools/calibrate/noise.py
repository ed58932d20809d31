"""Noise densities, bias instability and random walk, from the Allan deviation of a sensor at rest."""

from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.files.table import Batch
from kinf.tools.calibrate import poses, recording
from kinf.tools.calibrate.result import Fit

SHORTEST = 30.0  # s
_FLICKER = 0.664  # the Allan deviation's floor for a unit bias instability
_NAMES = {"gyro": "gyro", "accel": "accelerometer"}


def _allan(readings: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The overlapping deviation for clusters of these sizes, one column an axis."""
    sums = np.vstack([np.zeros(3), np.cumsum(readings - readings.mean(axis=0), axis=0)])
    squares = [np.mean((sums[2 * m :] - 2 * sums[m:-m] + sums[: -2 * m]) ** 2, axis=0) / (2 * m * m) for m in sizes]
    return np.asarray(np.sqrt(squares))


def _refuse_motion(readings: np.ndarray, sensor: str, period: float) -> None:
    name, size = _NAMES[sensor], max(8, round(1 / period))
    if (stuck := np.ptp(readings, axis=0) == 0).any():
        raise KinfError(f"the {name}'s {'xyz'[stuck.argmax()]} axis never changes: choose a finer range")
    blocks = readings[: len(readings) // size * size].reshape(-1, size, 3)
    scatter, means = blocks.std(axis=1), blocks.mean(axis=1)
    usual = np.maximum(np.median(scatter, axis=0), poses.resolution(readings) / 2)
    moved = (scatter > 3 * usual) | (np.abs(np.diff(means, axis=0, prepend=means[:1])) > 4 * usual)
    if sensor == "accel":
        moved |= np.abs(means - means[0]) > 0.03 * np.linalg.norm(means[0])
    if moved.any():
        when = moved.any(axis=1).argmax() * size * period
        raise KinfError(f"the {name} shows motion {when:.0f} s into the recording: noise needs a sensor left at rest")
    fast, slow = _allan(readings, np.array([max(1, size // 10), size]))
    if (slow > fast).any():
        raise KinfError(f"the {name} shows motion throughout the recording: noise needs a sensor left at rest")


def _walk(tau: np.ndarray, variance: np.ndarray, relative: np.ndarray) -> tuple[float, float]:
    """K² and its sigma in variance = N²/τ + floor + K²τ/3, each point weighted by the fitted curve."""
    from scipy.optimize import nnls

    terms, curve = np.column_stack([1 / tau, np.ones(len(tau)), tau / 3]), variance
    for _ in range(5):
        sigma = 2 * relative * curve
        weighted = terms / sigma[:, None]
        found = nnls(weighted, variance / sigma)[0]
        curve = terms @ found
    # Points an octave apart share about half of their error.
    apart = np.abs(np.log2(tau[:, None] / tau))
    gain = np.linalg.pinv(weighted)[2]
    return float(found[2]), float(np.sqrt(gain @ 0.5**apart @ gain))


def fit(batch: Batch, gravity: float) -> Fit:
    batch = recording.complete(batch, "gyro", "accel")
    period, count = recording.step(batch["t"]), len(batch["t"])
    if count * period < SHORTEST or count < 300:
        raise KinfError(
            f"the recording has {count} samples in {count * period:.1f} s, and noise needs 300 and {SHORTEST:g} s "
            "at rest; random walk takes an hour or more"
        )
    for sensor in _NAMES:
        _refuse_motion(batch[sensor], sensor, period)
    if not 0.7 < (force := np.linalg.norm(batch["accel"].mean(axis=0))) / gravity < 1.3:
        raise KinfError(
            f"the accelerometer reads {force:.4g} at rest, not {gravity:.3g} m/s²: convert counts to SI units, "
            "or state the units in the header, as in `ax [g]` and `gx [deg/s]`"
        )
    second = max(1, round(1 / period))
    sizes = np.unique(np.maximum(1, np.rint(second * 2.0 ** np.arange(-12, 20))).astype(int))
    sizes = sizes[sizes <= count // 8]
    tau, at = sizes * period, int(np.searchsorted(sizes, second))
    relative = 1 / np.sqrt(3 * (count / sizes - 1))  # 1.5 degrees of freedom a cluster, when they overlap
    slow = slice(max(0, at - 2), None)  # clear of the sensor's own low-pass filter

    values: dict[str, Any] = {}
    result = Fit("allan", values, [f"{count * period:.0f} s at a mean {1 / period:.1f} Hz."], {}, {"tau": tau})
    result.facts |= {"rate": 1 / period, "seconds": count * period, "Q": {}}
    for sensor, name in _NAMES.items():
        deviation = _allan(batch[sensor], sizes)
        square, sigma = np.transpose([_walk(tau[slow], axis[slow] ** 2, relative[slow]) for axis in deviation.T])
        density = deviation[at] * np.sqrt(tau[at])
        lowest = at + deviation[at:].argmin(axis=0)
        floor = deviation[lowest, range(3)] / _FLICKER
        values |= {f"{sensor}_density": density, f"{sensor}_density_sigma": density * relative[at]}
        values |= {f"{sensor}_instability": floor, f"{sensor}_instability_sigma": floor * relative[lowest]}
        result.facts["Q"][sensor] = density**2 * period
        if (square > 2 * sigma).all():
            values |= {f"{sensor}_walk": np.sqrt(square), f"{sensor}_walk_sigma": sigma / (2 * np.sqrt(square))}
            result.facts["Q"][f"{sensor}_bias"] = square * period
        else:
            result.notes.append(f"Too short to show the {name}'s random walk on every axis, so that is left out.")
        if falling := ", ".join(axis for axis, k in zip("xyz", lowest, strict=True) if k == len(tau) - 1):
            result.notes.append(f"The {name}'s curve still falls on {falling}: that instability is an upper bound.")
        result.curves |= {sensor: deviation, f"{sensor}_sigma": deviation * relative[:, None]}
    return result
