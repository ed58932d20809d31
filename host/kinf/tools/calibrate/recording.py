"""A bench recording, read whole, and its time base."""

from pathlib import Path

import numpy as np

from kinf.base.errors import KinfError
from kinf.files.table import TIME, Batch, Column, Table, locate

_SENSORS = {
    "gyro": ("rate", ("gyro", "gyr")),
    "accel": ("acceleration", ("accel", "acc")),
    "mag": ("field", ("mag",)),
}
_TEMPERATURE = Column("temp", "temperature", False, ("temperature",))
_ASSUMED_STEP = 0.01  # s; with no stamps, this only sizes the windows that find stillness
_PAUSE = 1.0  # s; a longer step is a hole in the recording, not a late burst


def _file(data: Path, what: str) -> Path:
    if not data.is_dir():
        return data
    stems = ("mag", "imu", "raw") if what == "mag" else ("imu", "raw", what)
    if found := next(filter(None, (locate(data, stem) for stem in stems)), None):
        return found
    tables = sorted(path for path in data.iterdir() if path.name.lower().endswith((".csv", ".csv.gz")))
    if len(tables) != 1:
        others = f": name one of {', '.join(path.name for path in tables[:8])}" if tables else ""
        raise KinfError(f"{data} has no {stems[0]}.csv{others}")
    return tables[0]


def read(data: Path, what: str) -> tuple[Path, Batch]:
    """The file that was read, and its `t`, `gyro`, `accel`, `mag` and `temperature`: NaN where there are none."""
    needed = ("gyro", "accel") if what == "noise" else (what,)
    columns = [Column("t", "time", what == "noise", TIME.aliases), _TEMPERATURE]
    for sensor, (quantity, prefixes) in _SENSORS.items():
        for axis in "xyz":
            aliases = tuple(f"{prefix}{mark}{axis}" for prefix in prefixes for mark in ("_", ""))
            columns.append(Column(sensor[0] + axis, quantity, sensor in needed, aliases))
    path = _file(data, what)
    rows = Table(path, columns).whole()
    batch = {sensor: np.column_stack([rows[sensor[0] + axis] for axis in "xyz"]) for sensor in _SENSORS}
    return path, batch | {"t": rows["t"], "temperature": rows["temp"]}


def has(batch: Batch, sensor: str) -> bool:
    return sensor in batch and bool(np.isfinite(batch[sensor]).all(axis=1).any())


def complete(batch: Batch, *sensors: str) -> Batch:
    """The rows in which all these sensors have a reading. A slower thermometer is interpolated."""
    keep = np.all([np.isfinite(batch[sensor]).all(axis=1) for sensor in sensors], axis=0)
    if keep.sum() < 2:
        raise KinfError(f"the recording has fewer than two rows with {' and '.join(sensors)} readings")
    temperature = batch.get("temperature", np.full(len(keep), np.nan))
    if (known := np.flatnonzero(np.isfinite(temperature))).size:
        temperature = np.interp(np.arange(len(keep)), known, temperature[known])
    return {name: column[keep] for name, column in (batch | {"temperature": temperature}).items()}


def is_stamped(t: np.ndarray) -> bool:
    steps = np.diff(t)
    return bool(steps[steps <= _PAUSE].sum() > 0)


def step(t: np.ndarray) -> float:
    """The mean sampling period, which stamps that come in bursts do not disturb as they do the median."""
    steps = np.diff(t)
    if is_stamped(t):
        return float(steps[steps <= _PAUSE].mean())
    if np.isfinite(t).all() and len(t) > 1:
        raise KinfError("the stamps never advance by less than a second: if t is in milliseconds, name it t_ms")
    return _ASSUMED_STEP


def steps(t: np.ndarray) -> np.ndarray:
    """The time from each sample to the next, evened out if the stamps come in bursts; NaN across a hole."""
    each, mean = np.diff(t), step(t)
    bursts = np.mean(each < mean / 2) > 0.1
    return np.where(each <= (_PAUSE if bursts else 10 * mean), mean if bursts else each, np.nan)
