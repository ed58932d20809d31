"""Positions on the WGS-84 ellipsoid that keep a tenth of a millimetre in float32.

A place is five ints (see `kinf_shared.place`). Filters hold only a short offset from one, in
metres north, east and down, and move the place as the offset grows.
"""

import math

from ulab import numpy as np

from kinf_shared.place import ALTITUDE, LATITUDE, LONGITUDE, NANO

SEMI_MAJOR = 6378137.0
ECCENTRICITY_2 = 6.69437999014e-3
NANODEGREE = math.pi / 180e9  # in radians


def latitude(place: list[int]) -> tuple[float, float]:
    """Its sine and cosine. The cosine comes from the angle to the pole, so it stays precise near there."""
    degrees, nano = place[LATITUDE], place[LATITUDE + 1]
    to_pole = (89 - degrees) * 1e9 + (NANO - nano) if degrees >= 0 else (90 + degrees) * 1e9 + nano
    return math.sin((degrees * 1e9 + nano) * NANODEGREE), max(math.sin(to_pole * NANODEGREE), 1e-6)


def radii(sine: float, altitude: float) -> tuple[float, float]:
    """The radii of curvature along the meridian and across it."""
    ratio = 1 / (1 - ECCENTRICITY_2 * sine * sine)
    across = SEMI_MAJOR * math.sqrt(ratio)
    return across * (1 - ECCENTRICITY_2) * ratio + altitude, across + altitude


def scale(place: list[int]) -> np.ndarray:
    """Metres north, east and down in one nanodegree, one nanodegree and one millimetre of altitude."""
    sine, cosine = latitude(place)
    meridian, across = radii(sine, place[ALTITUDE] * 1e-3)
    return np.array([meridian * NANODEGREE, across * cosine * NANODEGREE, -1e-3])


def _nanodegrees(degrees: int, nano: int) -> float:
    near = max(-1, min(1, degrees))  # subtracted as ints, so that crossing a whole degree loses nothing
    return float(near * NANO + nano) + (degrees - near) * 1e9


def offset(origin: list[int], place: list[int], metres: np.ndarray) -> np.ndarray:
    """From `origin` to `place`, where `metres` is the origin's scale."""
    east = place[LONGITUDE] - origin[LONGITUDE]
    east += -360 if east > 180 else 360 if east < -180 else 0
    north = _nanodegrees(place[LATITUDE] - origin[LATITUDE], place[LATITUDE + 1] - origin[LATITUDE + 1])
    across = _nanodegrees(east, place[LONGITUDE + 1] - origin[LONGITUDE + 1])
    return np.array([north, across, float(place[ALTITUDE] - origin[ALTITUDE])]) * metres


def move(origin: list[int], position: np.ndarray, metres: np.ndarray) -> None:
    """Shift `origin` by the whole units in `position[:3]`, and leave the rest there."""
    steps = [int(max(-1e9, min(1e9, position[k] / metres[k]))) for k in range(3)]
    for k in range(3):
        position[k] -= steps[k] * metres[k]
    for at, step in ((LATITUDE, steps[0]), (LONGITUDE, steps[1])):
        nano = origin[at + 1] + step
        whole = 1 if nano >= NANO else -1 if nano < 0 else 0
        origin[at] += whole
        origin[at + 1] = nano - whole * NANO
    origin[LATITUDE] = max(-90, min(89, origin[LATITUDE]))
    origin[LONGITUDE] += -360 if origin[LONGITUDE] >= 180 else 360 if origin[LONGITUDE] < -180 else 0
    origin[ALTITUDE] = max(-NANO, min(NANO, origin[ALTITUDE] + steps[2]))
