"""The part of `machine` that kinf uses, wired to the simulated world if there is one."""

import io
import os

from sim_ports import PORT
from sim_watchdog import WDT, Timer, reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["I2C", "SPI", "UART", "WDT", "Pin", "Timer", "reset"]

WORLD: "Any" = __import__("world").WORLD if "sim.world" in os.listdir() else None
WDT.world = WORLD


class Pin:
    IN, OUT, IRQ_RISING = range(3)

    def __init__(self, name: object, mode: int = IN, value: int = 0) -> None:
        PORT.pin(name)
        self._name = name
        self._selects = mode == Pin.OUT and value and WORLD and WORLD.spi

    def __call__(self, value: int) -> None:
        if self._selects:
            WORLD.spi.cs(value)

    def irq(self, handler: "Any" = None, trigger: int = IRQ_RISING, hard: bool = False) -> None:
        if WORLD and self._name not in WORLD.settings.get("unwired", ()):
            WORLD.attach(self._name, handler)


class _OpenLine(io.IOBase):
    """A UART with nothing on its pins."""

    def init(self, **_: object) -> None:
        pass

    def deinit(self) -> None:
        pass

    def flush(self) -> None:
        pass

    def any(self) -> int:
        return 0

    def readinto(self, buffer: "Any", limit: int = 0) -> None:
        return None

    def write(self, data: "Any", start: int = 0, count: int = -1) -> int:
        return len(data) if count < 0 else count

    def ioctl(self, request: int, events: int) -> int:
        """A poll finds it writable, and never readable."""
        return events & 4 if request == 3 else -1


def _check(kind: str, number: int, options: dict) -> None:
    PORT.bus(kind, number, {role: pin._name for role, pin in options.items() if isinstance(pin, Pin)})


def I2C(number: int, **options: object) -> object:
    _check("I2C", number, options)
    return WORLD.i2c


def SPI(number: int, **options: object) -> object:
    _check("SPI", number, options)
    return WORLD.spi


def UART(number: int, baudrate: int, rxbuf: int = 256, **options: object) -> object:
    _check("UART", number, options)
    wired = WORLD and number == WORLD.settings["gnss_uart"]
    return WORLD.receiver.uart(baudrate, rxbuf) if wired else _OpenLine()
