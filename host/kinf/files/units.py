"""The units that a column's header may state, as factors to the unit that kinf's files use by default."""

import math
import re
import unicodedata

from kinf.base.errors import KinfError

STANDARD_GRAVITY = 9.80665
_DEGREE = math.pi / 180

_FACTORS: dict[str, dict[str, float]] = {
    "time": {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600},
    "angle": {"deg": 1, "degrees": 1, "rad": 1 / _DEGREE},
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048},
    "speed": {"m/s": 1, "cm/s": 1e-2, "mm/s": 1e-3, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704},
    "rate": {"rad/s": 1, "mrad/s": 1e-3, "deg/s": _DEGREE, "dps": _DEGREE, "mdps": 1e-3 * _DEGREE},
    "acceleration": {"m/s2": 1, "m/s/s": 1, "g": STANDARD_GRAVITY, "mg": 1e-3 * STANDARD_GRAVITY},
    "field": {"ut": 1, "nt": 1e-3, "mt": 1e3, "t": 1e6, "g": 100, "gauss": 100, "mg": 0.1, "mgauss": 0.1},
    "temperature": {"c": 1, "degc": 1},
}


def factor(quantity: str | None, unit: str, where: str) -> float:
    """A column with no quantity is in its model's own units, whatever its header says."""
    if quantity is None or unit in ("", "-"):
        return 1.0
    plain = unicodedata.normalize("NFKC", unit).lower().replace("μ", "u").replace("°", "deg")
    plain = re.sub(r"[\s^*]", "", plain).replace("/sec", "/s")
    if plain not in _FACTORS[quantity]:
        raise KinfError(
            f"{where}: {unit!r} is not a unit of {quantity} that kinf knows: {', '.join(_FACTORS[quantity])}"
        )
    return _FACTORS[quantity][plain]
