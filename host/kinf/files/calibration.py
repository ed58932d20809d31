"""Calibration files. See docs/calibration.md."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field

from kinf.base.errors import KinfError
from kinf.files import document
from kinf.files.document import Section
from kinf.files.output import replacing

VERSION = 1
SENSORS = ("gyro", "accel", "mag")


def _invertible(rows: list[list[float]]) -> list[list[float]]:
    if np.linalg.cond(rows) > 1e3:
        raise ValueError("it is singular, or nearly")
    return rows


Vector = Annotated[list[float], Field(min_length=3, max_length=3)]
Positives = Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=3, max_length=3)]


class Correction(Section):
    """corrected = matrix · (raw - offset - slope (temperature - reference_temperature))"""

    offset: Vector
    matrix: Annotated[list[Vector], Field(min_length=3, max_length=3), AfterValidator(_invertible)]
    slope: Vector = Field([0.0, 0.0, 0.0])
    reference_temperature: float = 25.0
    offset_sigma: Any = None
    matrix_sigma: Any = None
    slope_sigma: Any = None
    residual: Any = None


class Noise(Section):
    model_config = ConfigDict(extra="allow")  # instabilities and sigmas, which are for the reader

    gyro_density: Positives | None = None
    accel_density: Positives | None = None
    gyro_walk: Vector | None = None
    accel_walk: Vector | None = None


class Calibration(Section):
    version: Literal[1] = 1
    gyro: Correction | None = None
    accel: Correction | None = None
    mag: Correction | None = None
    noise: Noise | None = None

    def over(self, earlier: "Calibration") -> "Calibration":
        return earlier.model_copy(update={name: part for name, part in self if part is not None})

    @property
    def document(self) -> dict[str, Any]:
        """What applying it needs."""
        sigmas = {"offset_sigma", "matrix_sigma", "slope_sigma", "residual"}
        return self.model_dump(exclude_none=True, exclude=dict.fromkeys(SENSORS, sigmas))


def write(path: Path, what: str, values: Mapping[str, Any]) -> None:
    import tomlkit

    plain = {key: np.asarray(value).tolist() for key, value in values.items() if value is not None}
    with replacing(path) as stream:
        stream.write(tomlkit.dumps({"version": VERSION, what: plain}))


def read(paths: Iterable[str | Path]) -> Calibration:
    """Where two files calibrate the same sensor, the later one holds."""
    merged = Calibration()
    for path in paths:
        content = document.read(Path(path))
        if isinstance(content.get("version"), int) and content["version"] > VERSION:
            raise KinfError(f"{path} was written by a newer kinf: upgrade kinf")
        if not content.keys() - {"version"}:
            raise KinfError(f"{path} holds no calibration")
        try:
            merged = document.validate(Calibration, content).over(merged)
        except KinfError as error:
            raise KinfError(f"{path}: {error}") from None
    return merged
