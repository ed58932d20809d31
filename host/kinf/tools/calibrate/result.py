"""What a calibration gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Fit:
    method: str
    values: dict[str, Any]  # for the calibration file
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # reported, but not stored
    curves: dict[str, np.ndarray] = field(default_factory=dict)  # for the plot


def centred(values: dict[str, Any], raw: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """The readings less their offset, which is the reference temperature's where none is known."""
    shifted: np.ndarray = raw - values["offset"]
    if "slope" in values:
        shifted -= np.outer(np.nan_to_num(temperature - values["reference_temperature"]), values["slope"])
    return shifted


def corrected(values: dict[str, Any], raw: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    return np.asarray(centred(values, raw, temperature) @ values["matrix"].T)
