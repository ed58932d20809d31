"""Pascals from the bytes and the factory trim of Bosch's barometers, each by its data sheet's compensation.

They need no arrays, so `kinf doctor` runs them on any board as they are.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _twenty_bits(raw: memoryview, at: int) -> int:
    return raw[at] << 12 | raw[at + 1] << 4 | raw[at + 2] >> 4


def bmp280(raw: memoryview, trim: "Any") -> float:
    """The trim is T1 to T3, then P1 to P9."""
    warmth = _twenty_bits(raw, 3) / 2.0**14 - trim[0] / 2.0**10
    t = warmth * (trim[1] + warmth * trim[2] / 2.0**6) / 2 - 64000  # 2560 a degree, from 25 °C
    zero = 16 * trim[6] + t * (trim[7] / 2.0**13 + t * trim[8] / 2.0**29)
    gain = trim[3] * (1 + t * (trim[4] + t * trim[5] / 2.0**19) / 2.0**34)
    p = (2.0**20 - _twenty_bits(raw, 0) - zero) * 6250 / max(gain, 1.0)
    return float(p + (trim[9] + p * (trim[10] / 2.0**15 + p * trim[11] / 2.0**31)) / 16)


def bmp180(raw: memoryview, trim: "Any") -> float:
    """The trim is AC1 to AC6, B1, B2, MB, MC and MD. The data sheet's integers round; this does not."""
    warmth = ((raw[3] << 8 | raw[4]) - trim[5]) * trim[4] / 2.0**15
    t = warmth + trim[9] * 2.0**11 / max(warmth + trim[10], 1.0) - 4000  # 160 a degree, from 25 °C
    zero = trim[0] + t * (trim[1] + t * trim[7] / 2.0**12) / 2.0**13
    gain = trim[3] * (1 + t * (trim[2] + t * trim[6] / 2.0**15) / 2.0**30)
    p = (_twenty_bits(raw, 0) / 16 - zero) * 1e5 / max(gain, 1.0)
    return float(p + (3791 + p * (p * 3038 / 2.0**16 - 7357) / 2.0**16) / 16)


def _twenty_four_bits(raw: memoryview, at: int) -> int:
    return raw[at + 2] << 16 | raw[at + 1] << 8 | raw[at]


def bmp388(raw: memoryview, trim: "Any") -> float:
    """Also the BMP390. The trim is T1 to T3, then P1 to P11."""
    warmth = _twenty_four_bits(raw, 3) / 2.0**16 - trim[0] / 2.0**8
    t = warmth * (trim[1] + warmth * trim[2] / 4) / 2.0**14  # °C
    u = _twenty_four_bits(raw, 0) / 2.0**20
    zero = 8 * trim[7] + t * (trim[8] + t * (trim[9] + t * trim[10] / 2.0**7) / 4) / 2.0**6
    gain = trim[3] - 16384 + t * (trim[4] - 16384 + t * (trim[5] + t * trim[6] / 2.0**5) / 8) / 2.0**9
    return float(zero + u * (gain + u * ((trim[11] + t * trim[12]) / 2.0**8 + u * trim[13] / 2.0**5)))
