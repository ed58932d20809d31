"""The pins and buses that each port of MicroPython takes, and the errors with which it refuses the others."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Port:
    """Has any bus on any pin."""

    def __init__(self, pins: "Any", uarts: "Any", i2cs: "Any", spis: "Any") -> None:
        self._pins, self._buses = pins, {"UART": uarts, "I2C": i2cs, "SPI": spis}

    def pin(self, name: "Any") -> None:
        if name not in self._pins:
            raise ValueError("invalid pin")

    def bus(self, kind: str, number: int, pins: dict) -> None:
        if number not in self._buses[kind]:
            raise ValueError("%s(%d) doesn't exist" % (kind, number))
        for role in pins:
            self.route(kind, number, role, pins[role])

    def route(self, kind: str, number: int, role: str, pin: "Any") -> None:
        pass


class Generic(Port):
    """The simulator's own. It stands for boards that kinf has no file for, so any name is a pin."""

    def pin(self, name: "Any") -> None:
        if not isinstance(name, str):
            super().pin(name)


class Rp2(Port):
    """Each pin belongs to one bus of each kind, and has one role there. An RP2350's UARTs have twice the choice."""

    def __init__(self, uart_stride: int) -> None:
        names = [prefix + str(k) for prefix in ("GP", "GPIO") for k in range(30)]
        super().__init__(list(range(30)) + names + ["LED"], (0, 1), (0, 1), (0, 1))
        self._strides = {"UART": uart_stride, "I2C": 2, "SPI": 4}

    def route(self, kind: str, number: int, role: str, pin: "Any") -> None:
        gpio = 25 if pin == "LED" else int(str(pin).lstrip("GPIO"))
        owner = {"UART": (gpio + 4) >> 3, "I2C": gpio >> 1, "SPI": gpio >> 3}[kind] & 1
        place = {"tx": 0, "rx": 1, "sda": 0, "scl": 1, "miso": 0, "sck": 2, "mosi": 3}[role]
        if owner != number or gpio % self._strides[kind] != place:
            raise ValueError("bad %s pin" % role.upper())


class Esp32(Port):
    """Any bus on any pin, but UART 0 is the REPL's."""

    def bus(self, kind: str, number: int, pins: dict) -> None:
        if (kind, number) == ("UART", 0):
            raise ValueError("REPL UART buffer size is fixed")
        super().bus(kind, number, pins)


class Fixed(Port):
    """stm32 and mimxrt: pins are names, and a bus has its own."""

    def pin(self, name: "Any") -> None:
        if name not in self._pins:
            raise ValueError("Pin doesn't exist")

    def route(self, kind: str, number: int, role: str, pin: "Any") -> None:
        if PROFILE["board"] == "pyboard" and kind != "UART":
            roles = "scl/sda" if kind == "I2C" else "sck/mosi/miso"
            raise ValueError("explicit choice of %s is not implemented" % roles)
        raise TypeError("extra keyword arguments given")


def _named(prefix: str, first: int, last: int) -> list:
    return [prefix + str(k) for k in range(first, last + 1)]


def _port(board: str) -> Port:
    if board in ("pico", "pico2"):
        return Rp2(4 if board == "pico" else 2)
    if board == "pyboard":
        names = _named("X", 1, 12) + _named("X", 17, 22) + _named("Y", 1, 12)
        return Fixed(
            names + _named("A", 0, 15) + _named("B", 0, 15) + _named("C", 0, 15), (1, 2, 3, 4, 6), (1, 2), (1, 2)
        )
    if board == "teensy4":
        return Fixed(_named("D", 0, 54) + _named("A", 0, 13), range(1, 9), (0, 1, 2), (0, 1))
    if board == "esp32":
        return Esp32([k for k in range(40) if k not in (24, 28, 29, 30, 31)], (1, 2), (0, 1), (1, 2))
    if board in ("esp32-s2", "esp32-s3"):
        last, uarts = (46, (1,)) if board == "esp32-s2" else (48, (1, 2))
        return Esp32(list(range(22)) + list(range(33, last + 1)), uarts, (0, 1), (1, 2))
    if board in ("esp32-c3", "esp32-c6"):
        pins = list(range(14)) + [20, 21] if board == "esp32-c3" else list(range(12)) + list(range(14, 24))
        return Esp32(pins, (1,), (0,), (1,))
    return Generic(range(49), range(9), range(4), range(4))


def _profile() -> dict:
    try:
        with open("sim.profile") as file:
            return json.load(file)
    except OSError:
        return {"board": "sim"}


PROFILE = _profile()
PORT = _port(PROFILE["board"])
