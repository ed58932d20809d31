"""WGS-84 in float64, and the conversion between degrees and the board's five-int places."""

import numpy as np

from kinf_shared.place import NANO

SEMI_MAJOR = 6378137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_2 = FLATTENING * (2 - FLATTENING)


def radii(latitude: float | np.ndarray, altitude: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the meridian and across it, for a latitude in radians."""
    w = np.sqrt(1 - ECCENTRICITY_2 * np.sin(latitude) ** 2)
    return SEMI_MAJOR * (1 - ECCENTRICITY_2) / w**3 + altitude, SEMI_MAJOR / w + altitude


def metres_per_unit(position: np.ndarray) -> np.ndarray:
    """North, east and down in one degree, one degree and one metre of `[latitude, longitude, altitude]`."""
    latitude = np.radians(position[..., 0])
    meridian, across = radii(latitude, position[..., 2])
    return np.stack([np.radians(meridian), np.radians(across * np.cos(latitude)), -np.ones_like(latitude)], axis=-1)


def wrapped(position: np.ndarray) -> np.ndarray:
    result = np.array(position, dtype=float)
    result[..., 1] -= 360 * np.floor((result[..., 1] + 180) / 360)
    return result


def offset(origin: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Metres north, east and down, for points near each other."""
    return np.asarray(wrapped(position - origin) * metres_per_unit(origin))


def moved(origin: np.ndarray, metres: np.ndarray) -> np.ndarray:
    return wrapped(origin + metres / metres_per_unit(origin))


def to_places(position: np.ndarray) -> np.ndarray:
    """Rows of `[latitude, longitude, altitude]`, where NaN becomes zero."""
    latitude, longitude, altitude = np.moveaxis(np.nan_to_num(position), -1, 0)
    north = np.minimum(np.rint(latitude * NANO).astype(np.int64), 90 * NANO - 1)
    east = (np.rint(longitude * NANO).astype(np.int64) + 180 * NANO) % (360 * NANO) - 180 * NANO
    return np.stack([*np.divmod(north, NANO), *np.divmod(east, NANO), np.rint(altitude * 1000)], axis=-1).astype(
        np.int32
    )


def from_places(places: np.ndarray, rest: np.ndarray | None = None) -> np.ndarray:
    """`rest` is a filter's offset from the place, in metres."""
    p = np.moveaxis(np.asarray(places, dtype=float), -1, 0)
    position = np.stack([p[0] + p[1] / NANO, p[2] + p[3] / NANO, p[4] / 1000], axis=-1)
    return position if rest is None else moved(position, rest)


RATE = 7.292115e-5  # rad/s


def gravity(latitude: float | np.ndarray, altitude: float | np.ndarray) -> np.ndarray:
    """Normal gravity, for a latitude in radians (NIMA TR8350.2, equations 4-1 and 4-3)."""
    s2, m = np.sin(latitude) ** 2, 0.00344978650684
    surface = 9.7803253359 * (1 + 0.00193185265241 * s2) / np.sqrt(1 - ECCENTRICITY_2 * s2)
    h = altitude / SEMI_MAJOR
    return np.asarray(surface * (1 - 2 * (1 + FLATTENING + m - 2 * FLATTENING * s2) * h + 3 * h**2))


def rates(position: np.ndarray, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How fast the Earth turns, and the north-east-down frame against the Earth, in that frame."""
    latitude = np.radians(position[..., 0])
    meridian, across = radii(latitude, position[..., 2])
    east = velocity[..., 1] / across
    spin = RATE * np.stack([np.cos(latitude), 0 * latitude, -np.sin(latitude)], axis=-1)
    return spin, np.stack([east, -velocity[..., 0] / meridian, -east * np.tan(latitude)], axis=-1)
