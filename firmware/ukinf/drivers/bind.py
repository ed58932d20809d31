"""Tells the kernels of `ukinf.kernels.io.scaling` how to read one driver's bytes."""

from ukinf.runtime.memory import Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _write(memory: Memory, field: str, values: tuple) -> None:
    for name, kind, shape, _ in memory.fields:
        if name == field:
            view = memory.view(name, kind, shape)
            for k, value in enumerate(values):
                view[k] = value
            return
    raise ValueError("this filter was built without that sensor: it has no " + field)


def bind(memory: Memory, role: str, driver: "Any") -> None:
    """Call it after the driver's `start()`. What it writes is scratch, so new parameters leave it alone."""
    if hasattr(driver, "factors"):
        _write(memory, role + "_factors", driver.factors)
    elif role == "imu":
        big_endian, gyro, accel = driver.layout
        _write(memory, "imu_layout", (int(big_endian), gyro, accel, driver.temperature[0]))
        _write(memory, "imu_scales", driver.scales + driver.temperature[1:])
    elif role == "mag":
        _write(memory, "mag_layout", (int(driver.layout[0]), driver.layout[1]))
        _write(memory, "mag_scales", (driver.scales * 3)[:3])  # one for all axes, or one for each
    elif role == "baro":
        _write(memory, "baro_trim", driver.trim)
    else:
        raise ValueError("role must be imu, mag or baro, not %s" % role)
