"""An offset's slope against temperature, from readings that should otherwise be constant."""

from typing import Any

import numpy as np

LEAST_SPAN = 5.0  # °C


def spans_enough(temperature: np.ndarray) -> bool:
    return bool(np.ptp(temperature) >= LEAST_SPAN)


def fit(readings: np.ndarray, temperature: np.ndarray, groups: np.ndarray) -> dict[str, Any]:
    """Each group has a level of its own. Empty unless the temperature changes enough within the groups."""
    change, warmth, labels = readings.copy(), temperature.copy(), np.unique(groups)
    for label in labels:
        change[groups == label] -= readings[groups == label].mean(axis=0)
        warmth[groups == label] -= temperature[groups == label].mean()
    spare = len(warmth) - len(labels) - 1
    if spare < 5 or not spans_enough(warmth):
        return {}
    slope = warmth @ change / (warmth @ warmth)
    variance = ((change - np.outer(warmth, slope)) ** 2).sum(axis=0) / spare
    return {
        "slope": slope,
        "slope_sigma": np.sqrt(variance / (warmth @ warmth)),
        "reference_temperature": float(temperature.mean()),
    }


def notes(values: dict[str, Any], temperature: np.ndarray) -> list[str]:
    if not np.isfinite(temperature).all():
        return []
    span = f"{temperature.min():.1f} to {temperature.max():.1f} °C"
    if "slope" in values:
        return [f"The offset's slope against temperature was fitted over {span}."]
    if spans_enough(temperature):
        return [f"No temperature slope: {span} cannot be told from the change of pose. Repeat the poses when warm."]
    return [f"No temperature slope: the recording covers {span}, and a slope needs {LEAST_SPAN:g} °C."]
