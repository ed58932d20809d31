"""Fits a program with the kernels of `ukinf.kernels.io.scaling`, which make its inputs from a driver's raw bytes."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Field, Program, ints, octets, reals
from kinf_shared.layout import INPUT, PARAMETER, SCRATCH

BUFFER_SIZE = 16

_IDENTITY, _ZERO = np.eye(3), np.zeros(3)
_CORRECTIONS: dict[str, dict[str, Any]] = {
    "imu": {
        "gyro_matrix": _IDENTITY,
        "gyro_offset": _ZERO,
        "gyro_slope": _ZERO,
        "accel_matrix": _IDENTITY,
        "accel_offset": _ZERO,
        "accel_slope": _ZERO,
        "reference_temperature": 25.0,
    },
    "mag": {"mag_matrix": _IDENTITY, "mag_offset": _ZERO, "mag_slope": _ZERO},
    "baro": {},
}


def _own(role: str, values: int, factors: int) -> tuple[Field, ...]:
    return reals(f"{role}_values", SCRATCH, np.zeros(values)), reals(f"{role}_factors", SCRATCH, np.zeros(factors))


_RAW_BARO = (reals("baro_trim", SCRATCH, np.zeros(14)),)
# For each role, the routines that can fill it, and the scratch that each is given.
_READERS: dict[str, dict[str, tuple[Field, ...]]] = {
    "imu": {
        "read_imu": (
            ints("imu_layout", SCRATCH, np.zeros(4)),  # big-endian, and where gyro, accelerometer and temperature are
            reals("imu_scales", SCRATCH, np.zeros(4)),  # of the same three, and the temperature at zero counts
        ),
        "read_own_imu": _own("imu", 7, 3),
    },
    "mag": {
        "read_mag": (ints("mag_layout", SCRATCH, np.zeros(2)), reals("mag_scales", SCRATCH, np.zeros(3))),
        "read_own_mag": _own("mag", 3, 1),
    },
    "baro": {
        "read_baro": _RAW_BARO,
        "read_bmp180": _RAW_BARO,
        "read_bmp388": _RAW_BARO,
        "read_own_baro": _own("baro", 1, 1),
    },
}


def reader(role: str, family: str) -> str:
    """The routine that takes this driver's samples."""
    return next(name for name in (f"read_{family}_{role}", f"read_{family}", f"read_{role}") if name in _READERS[role])


def _parameter(name: str, value: Any, default: Any) -> Field:
    field = reals(name, PARAMETER, value)
    if field.value.shape != np.shape(default) or not np.isfinite(field.value).all():
        size = " × ".join(map(str, np.shape(default)))
        raise KinfError(f"{name} must be {f'{size} finite numbers' if size else 'one finite number'}")
    return field


def with_sensors(
    program: Program, roles: Iterable[str], corrections: Mapping[str, Any], readers: Collection[str] = ()
) -> Program:
    """The program must have the inputs that the roles fill. Corrections for a role that is absent are left out.

    A role that has none of `readers` gets its plain one.
    """
    wanted = set(roles)
    if unknown := wanted - _READERS.keys():
        raise KinfError(f"{min(unknown)} is not a sensor's role: use {', '.join(_READERS)}")
    names = [name for defaults in _CORRECTIONS.values() for name in defaults]
    if unknown := corrections.keys() - set(names):
        raise KinfError(f"{min(unknown)} is not a sensor's correction: use {', '.join(names)}")
    for role, offered in _READERS.items():
        if role in wanted:
            fields = [
                _parameter(name, corrections.get(name, usual), usual) for name, usual in _CORRECTIONS[role].items()
            ]
            fields += [reals("temperature", INPUT, np.nan)] if role == "imu" else []
            routines = [name for name in offered if name in readers] or [f"read_{role}"]
            fields += {item.name: item for name in routines for item in offered[name]}.values()
            fields.append(octets(f"{role}_bytes", SCRATCH, np.zeros(BUFFER_SIZE)))
            routines += [] if role == "imu" else [f"no_{role}"]
            program = program.extended(fields, "ukinf.kernels.io.scaling", *routines)
    return program
