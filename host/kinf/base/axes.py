"""Axes written as `x,-y,-z`: which of a sensor's axes point forward, right and down."""

import re

import numpy as np


def matrix(text: str) -> np.ndarray:
    """From the sensor's axes to the body's. Raises ValueError with the cause."""
    parts = [part.strip().lower() for part in text.split(",")]
    if not all(re.fullmatch(r"[-+]?[xyz]", part) for part in parts) or sorted(p[-1] for p in parts) != list("xyz"):
        raise ValueError(f"{text!r} must name x, y and z once each, as in x,-y,-z")
    return np.array([np.eye(3)["xyz".index(part[-1])] * (-1 if part[0] == "-" else 1) for part in parts])
