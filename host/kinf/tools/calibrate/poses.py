"""Finds where a sensor lay still, in whatever units it reports."""

import numpy as np

from kinf.tools.calibrate import recording

_WINDOW = 0.5  # s
_SHORTEST = 0.5  # s, once half a window is taken off each end
_ABOVE_FLOOR = 4.0  # in variance
_LOUDEST = 0.03  # of the accelerometer's reading


def _moving(values: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean, and the variance summed over the axes, of the window around each sample."""
    from scipy.ndimage import uniform_filter1d

    middle = np.median(values, axis=0)
    mean, square = (uniform_filter1d((values - middle) ** power, width, axis=0) for power in (1, 2))
    return mean + middle, np.maximum(square - mean**2, 0).sum(axis=1)


def resolution(values: np.ndarray) -> float:
    """The smallest change between readings: one count, if they are quantised."""
    changes = np.abs(np.diff(values, axis=0))
    return float(changes[changes > 0].min()) if changes.any() else 0.0


def _quiet(values: np.ndarray, variance: np.ndarray) -> float:
    """The largest variance that still counts as noise."""
    rounding = 1e-12 * float(np.ptp(values)) ** 2
    return max(_ABOVE_FLOOR * float(np.quantile(variance, 0.1)), resolution(values) ** 2, rounding)


def find(t: np.ndarray, gyro: np.ndarray | None, accel: np.ndarray | None) -> list[slice]:
    """The still intervals. The gyro shows the turns about the vertical, which an accelerometer cannot see."""
    sensors = [v if v is not None and np.isfinite(v).all(axis=1).any() else None for v in (gyro, accel)]
    present = [np.isfinite(values).all(axis=1) for values in sensors if values is not None]
    rows = np.flatnonzero(np.all(present, axis=0)) if present else np.zeros(0, int)
    if len(rows) < 10:
        return []
    gyro, accel = (None if values is None else values[rows] for values in sensors)
    period = recording.step(t[rows])
    width, still = max(9, round(_WINDOW / period)), np.ones(len(rows), bool)
    if accel is not None:
        mean, variance = _moving(accel, width)
        still &= variance <= np.minimum(_quiet(accel, variance), _LOUDEST**2 * (mean**2).sum(axis=1))
    if gyro is not None and still.any():
        mean, variance = _moving(gyro, width)
        quiet = _quiet(gyro, variance)
        still &= variance <= quiet
        if still.any():  # a steady turn has no variance either; the allowance is for a drifting bias
            rate = np.linalg.norm(mean - np.median(mean[still], axis=0), axis=1)
            still &= rate <= max(3 * np.sqrt(quiet), 0.02 * rate.max())
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    return [slice(int(rows[a]), int(rows[b - 1]) + 1) for a, b in edges if b - a >= max(8, _SHORTEST / period)]


def means(values: np.ndarray, intervals: list[slice]) -> np.ndarray:
    return np.array([values[interval].mean(axis=0) for interval in intervals])


def pieces(intervals: list[slice], t: np.ndarray) -> tuple[list[slice], np.ndarray]:
    """The intervals cut into pieces of about half a second, and the interval that each came from."""
    length, cut, owners = max(4, round(_WINDOW / recording.step(t))), [], []
    for owner, interval in enumerate(intervals):
        count = max(2, (interval.stop - interval.start) // length)
        edges = np.linspace(interval.start, interval.stop, count + 1).astype(int)
        cut += list(map(slice, edges[:-1], edges[1:]))
        owners += [owner] * count
    return cut, np.array(owners)
