"""Puts a calibration to use: in a board's kernel, on a recording, and in a model's noise figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.files.calibration import SENSORS, Calibration, Correction
from kinf.files.table import Batch

_REFERENCE = 25.0  # °C; the kernel has one for all sensors


def _drift(correction: Correction, temperature: np.ndarray) -> np.ndarray:
    """With no temperature, the offset is that at the reference."""
    return np.outer(np.nan_to_num(temperature - correction.reference_temperature), correction.slope)


def corrected(batch: Batch, calibration: Calibration) -> Batch:
    temperature, result = batch.get("temperature", np.full(len(batch["t"]), np.nan)), dict(batch)
    for name in SENSORS:
        if (part := getattr(calibration, name)) and name in batch:
            result[name] = (batch[name] - part.offset - _drift(part, temperature)) @ np.transpose(part.matrix)
    return result


def uncorrected(batch: Batch, calibration: Calibration) -> Batch:
    """Undo what a board's kernel did."""
    result = dict(batch)
    for name in SENSORS:
        if part := getattr(calibration, name):
            result[name] = batch[name] @ np.linalg.inv(part.matrix).T + part.offset + _drift(part, batch["temperature"])
    return result


def kernel_corrections(calibration: Calibration, mounting: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """For `with_sensors`. A calibration is in the vehicle's axes, and the kernel subtracts in the chip's."""
    corrections: dict[str, Any] = {"reference_temperature": _REFERENCE}
    for name in SENSORS:
        part, turn = getattr(calibration, name), mounting[name]
        corrections[f"{name}_matrix"] = turn
        if part is None:
            continue
        if name != "mag" and not 0.5 < abs(np.linalg.det(part.matrix)) ** (1 / 3) < 2:
            raise KinfError(
                f"the {name} calibration is for readings in other units, such as counts: calibrate this board live"
            )
        slope = np.array(part.slope)
        corrections[f"{name}_matrix"] = part.matrix @ turn
        corrections[f"{name}_offset"] = (part.offset + slope * (_REFERENCE - part.reference_temperature)) @ turn
        corrections[f"{name}_slope"] = slope @ turn
    return corrections


def noise_settings(calibration: Calibration, document: Mapping[str, Any]) -> dict[str, float]:
    """The keys of this model that the calibration measured. Each takes the noisiest axis."""
    measured = calibration.noise.model_dump(exclude_none=True) if calibration.noise else {}
    keys = ("gyro_density", "accel_density", "gyro_walk", "accel_walk")
    return {f"imu.{key}": max(measured[key]) for key in keys if key in measured and key in document.get("imu", {})}
