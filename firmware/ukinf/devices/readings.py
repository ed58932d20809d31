"""A few samples from one chip, in SI units and µT and its own axes, for `kinf doctor` and `kinf flash`."""

import struct
from array import array

from ukinf.devices import hardware
from ukinf.drivers.bus import Device, I2CDevice, SPIDevice
from ukinf.runtime.clock import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PATIENCE = 1000  # milliseconds for each sample


def _vector(raw: memoryview, big_endian: bool, at: int, scales: tuple) -> list:
    return [count * scale for count, scale in zip(struct.unpack_from("<>"[big_endian] + "3h", raw, at), scales * 3)]


def _values(driver: "Any", role: str, raw: "Any", pressure: "Any") -> list:
    if hasattr(driver, "factors"):
        return [value * driver.factors[k // 3] for k, value in enumerate(raw[:6])]
    if role == "baro":
        return [pressure(raw, driver.trim)]
    big_endian, first, second = driver.layout
    if role == "mag":
        return _vector(raw, big_endian, first, driver.scales)
    return _vector(raw, big_endian, first, driver.scales[:1]) + _vector(raw, big_endian, second, driver.scales[1:])


def take(board: dict, chip: dict, family: "Any", count: int, pressure: "Any" = None) -> list:
    """`chip` is an entry of a rig, and `family` its driver's module. The values come as text, since one may be NaN."""
    role, rate, samples = chip["role"], chip["rate"], []
    device: Device | None = None
    if chip["address"] is not None:
        device = I2CDevice(hardware.i2c(board["i2c"]), chip["address"])
    elif board[role].get("bus") == "spi":
        device = SPIDevice(*hardware.spi(board["spi"]))
    own = chip["family"] == "own"
    raw = memoryview(array("f", [0] * family.VALUES[role]) if own else bytearray(16))  # as in the loop
    driver = family.Driver(device, raw, rate, *((role,) if own else ()))
    driver.start()
    for _ in range(count):
        sleep_ms(min(1000 // rate, 50))
        for _ in range(_PATIENCE // 10):
            if driver.read():
                samples.append(" ".join(map(str, _values(driver, role, raw, pressure))))
                break
            sleep_ms(10)
        else:
            break
    return samples
