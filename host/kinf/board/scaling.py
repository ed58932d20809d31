"""Fits a program with the kernels of `ukinf.kernels.io.scaling`, which make its inputs from a driver's raw bytes."""

from collections.abc import Iterable, Mapping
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
_ROUTINES = {"imu": ("read_imu",), "mag": ("read_mag", "no_mag"), "baro": ("read_baro", "no_baro")}
_FIELDS = {
    "imu": (
        reals("temperature", INPUT, np.nan),
        ints("imu_layout", SCRATCH, np.zeros(4)),  # big-endian, and where gyro, accelerometer and temperature are
        reals("imu_scales", SCRATCH, np.zeros(4)),  # of the same three, and the temperature at zero counts
    ),
    "mag": (ints("mag_layout", SCRATCH, np.zeros(2)), reals("mag_scales", SCRATCH, np.zeros(1))),
    "baro": (reals("baro_trim", SCRATCH, np.zeros(12)),),
}


def _parameter(name: str, value: Any, default: Any) -> Field:
    field = reals(name, PARAMETER, value)
    if field.value.shape != np.shape(default) or not np.isfinite(field.value).all():
        size = " × ".join(map(str, np.shape(default)))
        raise KinfError(f"{name} must be {f'{size} finite numbers' if size else 'one finite number'}")
    return field


def with_sensors(program: Program, roles: Iterable[str], corrections: Mapping[str, Any]) -> Program:
    """The program must have the inputs that the roles fill. Corrections for a role that is absent are left out."""
    wanted = set(roles)
    if unknown := wanted - _ROUTINES.keys():
        raise KinfError(f"{min(unknown)} is not a sensor's role: use {', '.join(_ROUTINES)}")
    names = [name for defaults in _CORRECTIONS.values() for name in defaults]
    if unknown := corrections.keys() - set(names):
        raise KinfError(f"{min(unknown)} is not a sensor's correction: use {', '.join(names)}")
    for role, routines in _ROUTINES.items():
        if role in wanted:
            fields = [
                _parameter(name, corrections.get(name, usual), usual) for name, usual in _CORRECTIONS[role].items()
            ]
            fields += [*_FIELDS[role], octets(f"{role}_bytes", SCRATCH, np.zeros(BUFFER_SIZE))]
            program = program.extended(fields, "ukinf.kernels.io.scaling", *routines)
    return program
