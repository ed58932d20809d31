"""IMU samples in a recording, with its magnetometer and barometer."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kinf.files.merging import Latest
from kinf.files.table import TIME, Batch, Column, Table, locate, member

_AXES = "xyz"
_MAG = [Column(f"m{axis}", "field", aliases=(f"mag_{axis}",)) for axis in _AXES]
_IMU = [
    TIME,
    *(Column(f"g{axis}", "rate", aliases=(f"gyro_{axis}", f"gyr_{axis}")) for axis in _AXES),
    *(Column(f"a{axis}", "acceleration", aliases=(f"accel_{axis}", f"acc_{axis}")) for axis in _AXES),
    *(Column(column.name, column.quantity, False, column.aliases) for column in _MAG),
    Column("temp", "temperature", required=False, aliases=("temperature",)),
]
_BARO = Column("baro_alt", "length", aliases=("alt", "altitude"))
_LONGEST_STEP = 500_000_000  # microseconds


def _vector(rows: Batch, letter: str) -> np.ndarray:
    return np.column_stack([rows[letter + axis] for axis in _AXES])


def _other(data: Path, *stems: str) -> Path | None:
    return next(filter(None, (locate(data, stem) for stem in stems)), None) if data.is_dir() else None


def has_magnetometer(data: Path) -> bool:
    return "mx" in Table(member(data, "imu"), _IMU) or _other(data, "mag") is not None


def barometer(data: Path) -> Iterator[Batch] | None:
    """From baro.csv, or from air.csv if that has the column."""
    path = _other(data, "baro", "air")
    if path is None:
        return None
    table = Table(path, [TIME, _BARO if path.name.lower().startswith("baro") else Column("baro_alt", "length", False)])
    return ({"t": rows["t"], "baro": rows["baro_alt"]} for rows in table.batches()) if "baro_alt" in table else None


def microseconds(t: np.ndarray, before: float) -> np.ndarray:
    """Steps between rounded times, so that rounding does not add up."""
    return np.minimum(np.diff(np.rint(np.concatenate([[before], t]) * 1e6)), _LONGEST_STEP).astype(np.int64)


def read(data: Path) -> Iterator[Batch]:
    """`t`, `dt_us`, `gyro`, `accel` and `mag`, which is NaN where there is no new reading."""
    table, separate = Table(member(data, "imu"), _IMU), _other(data, "mag")
    mag = None
    if separate and "mx" not in table:
        readings = ({"t": rows["t"], "mag": _vector(rows, "m")} for rows in Table(separate, [TIME, *_MAG]).batches())
        mag = Latest(readings, {"mag": np.nan})
    before = None
    for rows in table.batches():
        t = rows["t"]
        batch = {"t": t, "dt_us": microseconds(t, t[0] if before is None else before)}
        batch |= {"gyro": _vector(rows, "g"), "accel": _vector(rows, "a"), "temperature": rows["temp"]}
        yield batch | {"mag": mag.at(t)["mag"] if mag else _vector(rows, "m")}
        before = t[-1]
