"""Kernels that turn a driver's raw bytes into the filter's inputs:

    value = matrix · (counts · scale − offset − slope · (temperature − reference))

The matrix holds the mounting and any calibration. `ukinf.drivers.bind` fills in the layouts, scales and trim.
"""

import math

from ulab import numpy as np

from ukinf.kernels.io.pressure import bmp180, bmp280, bmp388
from ukinf.kernels.kernel import HUGE, Workspace

_NAN = float("nan")


def _word(raw: memoryview, at: int, big_endian: int) -> int:
    return ((raw[at + 1 - big_endian] << 8 | raw[at + big_endian]) ^ 0x8000) - 0x8000


def _counts(raw: memoryview, at: int, big_endian: int) -> np.ndarray:
    return np.array([_word(raw, at, big_endian), _word(raw, at + 2, big_endian), _word(raw, at + 4, big_endian)])


def _warming(f: Workspace) -> float:
    """By the IMU's thermometer, if that has been read."""
    warming = f.temperature - f.reference_temperature
    return float(warming if abs(warming) <= HUGE else 0.0)


def _take_motion(f: Workspace, gyro: np.ndarray, accel: np.ndarray, warming: float) -> None:
    f.gyro[:] = np.dot(f.gyro_matrix, gyro - f.gyro_offset - f.gyro_slope * warming)
    f.accel[:] = np.dot(f.accel_matrix, accel - f.accel_offset - f.accel_slope * warming)


def _take_field(f: Workspace, field: np.ndarray) -> None:
    f.mag[:] = np.dot(f.mag_matrix, field - (f.mag_offset + f.mag_slope * _warming(f)))


def _take_pressure(f: Workspace, pressure: float) -> None:
    """Height in the standard atmosphere's lowest layer. A pressure far outside a chip's range gives NaN."""
    f.baro = _NAN
    if 20e3 < pressure < 120e3:
        f.baro = 44330.77 * (1 - math.exp(0.190263 * math.log(pressure / 101325)))


def read_imu(f: Workspace) -> None:
    raw, big_endian, scales = f.imu_bytes, f.imu_layout[0], f.imu_scales
    f.temperature = _word(raw, f.imu_layout[3], big_endian) * scales[2] + scales[3]
    gyro, accel = _counts(raw, f.imu_layout[1], big_endian), _counts(raw, f.imu_layout[2], big_endian)
    _take_motion(f, gyro * scales[0], accel * scales[1], f.temperature - f.reference_temperature)


def read_mag(f: Workspace) -> None:
    _take_field(f, _counts(f.mag_bytes, f.mag_layout[1], f.mag_layout[0]) * f.mag_scales)


def read_baro(f: Workspace) -> None:
    _take_pressure(f, bmp280(f.baro_bytes, f.baro_trim))


def read_bmp180(f: Workspace) -> None:
    _take_pressure(f, bmp180(f.baro_bytes, f.baro_trim))


def read_bmp388(f: Workspace) -> None:
    _take_pressure(f, bmp388(f.baro_bytes, f.baro_trim))


def read_own_imu(f: Workspace) -> None:
    """A user's driver gives numbers, not bytes, and may give no temperature."""
    values, factors = f.imu_values, f.imu_factors
    f.temperature = values[6] * factors[2]
    _take_motion(f, values[0:3] * factors[0], values[3:6] * factors[1], _warming(f))


def read_own_mag(f: Workspace) -> None:
    _take_field(f, f.mag_values * f.mag_factors[0])


def read_own_baro(f: Workspace) -> None:
    _take_pressure(f, f.baro_values[0] * f.baro_factors[0])


def no_mag(f: Workspace) -> None:
    f.mag[:] = _NAN


def no_baro(f: Workspace) -> None:
    f.baro = _NAN
