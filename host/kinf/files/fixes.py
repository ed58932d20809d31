"""GNSS fixes in a recording."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kinf.base import earth
from kinf.files.table import TIME, Batch, Column, Table, member
from kinf_shared import place

_COLUMNS = (
    TIME,
    Column("lat", "angle", aliases=("latitude",)),
    Column("lon", "angle", aliases=("longitude", "lng")),
    Column("alt", "length", required=False, aliases=("altitude", "height")),
    *(Column(name, "speed", required=False) for name in ("vn", "ve", "vd", "sv")),
    *(Column(name, "length", required=False) for name in ("sn", "se", "sd")),
)
ABSENT = {"fix": 0, "fix_known": 0, "fix_velocity": np.nan, "fix_sigma": np.nan}  # the inputs of a step with no fix


def inputs(t: np.ndarray, position: np.ndarray, velocity: np.ndarray, sigma: np.ndarray) -> Batch:
    """NaN is unknown. `sigma` is the stated accuracy north, east, down and of the velocity."""
    position = np.where(np.isfinite(position), position, np.nan)
    known = place.HORIZONTAL * ~np.isnan(position[:, :2]).any(axis=1) | place.VERTICAL * ~np.isnan(position[:, 2])
    known = known | place.VELOCITY * np.isfinite(velocity).any(axis=1)
    return {"t": t, "fix": earth.to_places(position), "fix_known": known, "fix_velocity": velocity, "fix_sigma": sigma}


def read(data: Path, stem: str = "gnss") -> Iterator[Batch]:
    table = Table(member(data, stem), _COLUMNS)
    for rows in table.batches():
        position, velocity, sigma = (
            np.column_stack([rows[name] for name in names.split()])
            for names in ("lat lon alt", "vn ve vd", "sn se sd sv")
        )
        size = np.abs(np.where(np.isfinite(position), position, 0))
        table.require(rows, size[:, 0] <= 90, "lat is beyond ±90: it must be in decimal degrees")
        table.require(rows, size[:, 1] <= 360, "lon is beyond ±360: it must be in decimal degrees")
        table.require(rows, size[:, 2] <= 1e6, "alt is beyond 1,000 km: it must be in metres")
        position[(position[:, :2] == 0).all(axis=1)] = np.nan  # how receivers and loggers write "no fix"
        yield inputs(rows["t"], position, velocity, sigma)
