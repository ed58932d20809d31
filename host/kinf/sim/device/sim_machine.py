"""The part of `machine` that kinf uses, wired to the simulated world."""

from world import WORLD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pin:
    IN, OUT, IRQ_RISING = range(3)

    def __init__(self, name: object, mode: int = IN, value: int = 0) -> None:
        self._name = name
        self._selects = mode == Pin.OUT and value and WORLD.spi

    def __call__(self, value: int) -> None:
        if self._selects:
            WORLD.spi.cs(value)

    def irq(self, handler: "Any", trigger: int, hard: bool = False) -> None:
        WORLD.attach(self._name, handler)


class WDT:
    """Does not bite: it only keeps the longest time for which it went unfed."""

    hungriest = 0

    def __init__(self, timeout: int) -> None:
        self._fed = WORLD.ticks

    def feed(self) -> None:
        WDT.hungriest, self._fed = max(WDT.hungriest, (WORLD.ticks - self._fed) & 0x3FFFFFFF), WORLD.ticks


class Timer:
    def __init__(self, number: int) -> None:
        self.callback: Any = None

    def init(self, period: int, callback: "Any") -> None:
        self.callback = callback


def I2C(number: int, **_: object) -> object:
    return WORLD.i2c


def SPI(number: int, **_: object) -> object:
    return WORLD.spi


def UART(number: int, baudrate: int, rxbuf: int = 256, **_: object) -> object:
    if number != WORLD.settings["gnss_uart"]:
        raise ValueError("the simulator has only the receiver's UART")
    return WORLD.receiver.uart(baudrate, rxbuf)
