"""Kernels that turn a driver's raw bytes into the filter's inputs:

    value = matrix · (counts · scale − offset − slope · (temperature − reference))

The matrix holds the mounting and any calibration. `ukinf.drivers.bind` fills in the layouts, scales and trim.
"""

import math

from ulab import numpy as np

from ukinf.kernels.kernel import HUGE, Workspace

_NAN = float("nan")


def _word(raw: memoryview, at: int, big_endian: int) -> int:
    return ((raw[at + 1 - big_endian] << 8 | raw[at + big_endian]) ^ 0x8000) - 0x8000


def _counts(raw: memoryview, at: int, big_endian: int) -> np.ndarray:
    return np.array([_word(raw, at, big_endian), _word(raw, at + 2, big_endian), _word(raw, at + 4, big_endian)])


def read_imu(f: Workspace) -> None:
    raw, big_endian, scales = f.imu_bytes, f.imu_layout[0], f.imu_scales
    f.temperature = _word(raw, f.imu_layout[3], big_endian) * scales[2] + scales[3]
    warming = f.temperature - f.reference_temperature
    gyro = _counts(raw, f.imu_layout[1], big_endian) * scales[0] - f.gyro_offset - f.gyro_slope * warming
    accel = _counts(raw, f.imu_layout[2], big_endian) * scales[1] - f.accel_offset - f.accel_slope * warming
    f.gyro[:] = np.dot(f.gyro_matrix, gyro)
    f.accel[:] = np.dot(f.accel_matrix, accel)


def read_mag(f: Workspace) -> None:
    """It goes by the IMU's thermometer, if that has been read."""
    warming = f.temperature - f.reference_temperature
    offset = f.mag_offset + f.mag_slope * (warming if abs(warming) <= HUGE else 0.0)
    field = _counts(f.mag_bytes, f.mag_layout[1], f.mag_layout[0]) * f.mag_scales[0] - offset
    f.mag[:] = np.dot(f.mag_matrix, field)


def _twenty_bits(raw: memoryview, at: int) -> int:
    return raw[at] << 12 | raw[at + 1] << 4 | raw[at + 2] >> 4


def _pressure(raw: memoryview, trim: np.ndarray) -> float:
    """Pascals, by the compensation of Bosch's BMP280 data sheet. The trim is T1 to T3, then P1 to P9."""
    warmth = _twenty_bits(raw, 3) / 2.0**14 - trim[0] / 2.0**10
    t = warmth * (trim[1] + warmth * trim[2] / 2.0**6) / 2 - 64000  # 2560 a degree, from 25 °C
    zero = 16 * trim[6] + t * (trim[7] / 2.0**13 + t * trim[8] / 2.0**29)
    gain = trim[3] * (1 + t * (trim[4] + t * trim[5] / 2.0**19) / 2.0**34)
    p = (2.0**20 - _twenty_bits(raw, 0) - zero) * 6250 / max(gain, 1.0)
    return float(p + (trim[9] + p * (trim[10] / 2.0**15 + p * trim[11] / 2.0**31)) / 16)


def read_baro(f: Workspace) -> None:
    """Height in the standard atmosphere's lowest layer. A pressure far outside the chip's range gives NaN."""
    pressure = _pressure(f.baro_bytes, f.baro_trim)
    f.baro = _NAN
    if 20e3 < pressure < 120e3:
        f.baro = 44330.77 * (1 - math.exp(0.190263 * math.log(pressure / 101325)))


def no_mag(f: Workspace) -> None:
    f.mag[:] = _NAN


def no_baro(f: Workspace) -> None:
    f.baro = _NAN
