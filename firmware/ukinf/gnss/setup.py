"""Finds a receiver's baud rate, and sets up a u-blox one. For start-up: these block, and allocate."""

import struct

from kinf_shared.fix import SIZE
from ukinf.gnss.parser import Parser
from ukinf.gnss.ubx import ACK_ACK, ACK_NAK, CFG_PRT, Frames
from ukinf.runtime import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

BAUDS = (9600, 38400, 115200, 57600, 230400, 460800, 4800, 19200)
DYNAMICS = {"portable": 0, "automotive": 4, "airborne": 8}  # u-blox's dynModel; 8 allows 4 g
_PROTOCOLS = (None, "nmea", "ubx", "nmea+ubx")
_PATIENCE = 1200  # milliseconds: a receiver speaks, and a u-blox answers, within a second

_CFG_MSG, _CFG_RATE, _CFG_NAV5, _CFG_VALSET = 0x0601, 0x0608, 0x0624, 0x068A
_GGA, _GLL, _GSA, _GSV, _RMC, _VTG = range(6)  # their ids in class 0xF0

# Keys of CFG-VALSET. Bits 28 to 30 give the value's size.
_RATE_MEAS, _RATE_NAV, _DYNMODEL = 0x30210001, 0x30210002, 0x20110021
_UART1_BAUDRATE, _UART1_UBX, _UART1_NMEA, _UART1_NAV_PVT = 0x40520001, 0x10740001, 0x10740002, 0x20910007


def _arrivals(uart: "Any", buffer: bytearray, milliseconds: int) -> "Iterator[int]":
    """For that long, the count of bytes each time that some were read into `buffer`."""
    left, last = milliseconds * 1000, clock.ticks_us()
    while left > 0:
        count = min(uart.any(), len(buffer))
        if count:
            yield uart.readinto(buffer, count) or 0
        else:
            clock.sleep_ms(2)
        now = clock.ticks_us()
        left, last = left - clock.ticks_diff(now, last), now


def _discard(uart: "Any") -> None:
    for _ in _arrivals(uart, bytearray(256), 10):
        pass


def _listen(uart: "Any", milliseconds: int, until_message: bool) -> Parser:
    parser, buffer = Parser([0] * SIZE), bytearray(128)
    _discard(uart)
    for count in _arrivals(uart, buffer, milliseconds):
        parser.feed(buffer, count)
        if until_message and parser.messages:
            break
    return parser


def find_baud(uart: "Any") -> "int | None":
    """Leaves `uart` at the rate that it returns, or at the most usual one. It only listens."""
    heard = 0
    for tried, baud in enumerate(BAUDS):
        if tried == 3 and not heard:  # at a wrong rate there would have been noise
            break
        uart.init(baudrate=baud)
        parser = _listen(uart, _PATIENCE, True)
        if parser.messages:
            return baud
        heard += parser.bytes
    uart.init(baudrate=BAUDS[0])
    return None


def survey(uart: "Any", milliseconds: int) -> "dict[str, Any]":
    """What comes in that time, at the rate that `uart` has."""
    parser = _listen(uart, milliseconds, False)
    parser.finish()
    return {
        "milliseconds": milliseconds,
        "bytes_per_second": parser.bytes * 1000 // max(milliseconds, 1),
        "messages": parser.messages,
        "errors": parser.errors,
        "fixes": parser.fixes,
        "protocol": _PROTOCOLS[parser.protocols],
    }


def _send(uart: "Any", kind: int, payload: bytes) -> None:
    body = struct.pack(">H", kind) + struct.pack("<H", len(payload)) + payload
    a = b = 0
    for byte in body:
        a = (a + byte) & 255
        b = (b + a) & 255
    uart.write(b"\xb5\x62" + body + bytes((a, b)))


def _ask(uart: "Any", kind: int, payload: bytes) -> "bytes | None":
    """None if it was refused or not answered. Otherwise the port's settings if it asked for them, or b""."""
    frames, buffer, reply = Frames(), bytearray(128), b""
    _discard(uart)
    _send(uart, kind, payload)
    for count in _arrivals(uart, buffer, _PATIENCE):
        for k in range(count):
            if frames.take(buffer[k]) <= 0:
                continue
            if frames.kind == CFG_PRT:
                reply = bytes(frames.payload[: frames.size])
            elif frames.kind in (ACK_ACK, ACK_NAK) and frames.payload[0] << 8 | frames.payload[1] == kind:
                return reply if frames.kind == ACK_ACK else None
    return None


def _set(uart: "Any", kind: int, payload: bytes) -> bool:
    return _ask(uart, kind, payload) is not None


def _values(*pairs: "tuple[int, int]") -> bytes:
    """A CFG-VALSET payload for the RAM layer alone."""
    items = [struct.pack("<I" + "BBHI"[(key >> 28) - 1], key, value) for key, value in pairs]
    return b"\x00\x01\x00\x00" + b"".join(items)


def _switch(uart: "Any", baud: int, kind: int, payload: bytes) -> bool:
    """The answer to a change of baud rate is lost in it, so the change is asked for again at the new rate."""
    _send(uart, kind, payload)
    uart.flush()
    clock.sleep_ms(100)
    uart.init(baudrate=baud)
    if _set(uart, kind, payload) or _set(uart, kind, payload):
        return True
    find_baud(uart)
    return False


def _configure_by_keys(uart: "Any", baud: int, period: int) -> bool:
    """u-blox 9 and 10."""
    return (
        _switch(uart, baud, _CFG_VALSET, _values((_UART1_BAUDRATE, baud)))
        and _set(uart, _CFG_VALSET, _values((_UART1_NAV_PVT, 1), (_UART1_NMEA, 0)))
        and _set(uart, _CFG_VALSET, _values((_RATE_MEAS, period), (_RATE_NAV, 1)))
    )


def _configure_by_messages(uart: "Any", baud: int, period: int, model: int) -> bool:
    """u-blox 6, 7 and 8."""
    port = _ask(uart, CFG_PRT, b"")
    if not port or not _set(uart, _CFG_NAV5, struct.pack("<HB", 1, model) + bytes(33)):
        return False
    has_pvt = _set(uart, _CFG_MSG, b"\x01\x07\x01")
    if not has_pvt:
        for sentence in (_GGA, _RMC, _GLL, _GSA, _GSV, _VTG):
            if not _set(uart, _CFG_MSG, bytes((0xF0, sentence, int(sentence in (_GGA, _RMC))))):
                return False
    port = port[:8] + struct.pack("<I", baud) + port[12:14] + struct.pack("<H", 1 if has_pvt else 3) + port[16:]
    return _switch(uart, baud, CFG_PRT, port) and _set(uart, _CFG_RATE, struct.pack("<HHH", period, 1, 1))


def configure(uart: "Any", baud: int, rate: float, dynamics: str) -> bool:
    """Have a u-blox receiver send `rate` fixes a second at `baud`, until it loses power.

    True if it acknowledged everything. Either way `uart` is left at the receiver's baud rate, which is
    searched for unless `uart` has it already.
    """
    if dynamics not in DYNAMICS:
        raise ValueError("dynamics must be portable, automotive or airborne")
    if not 1 <= rate <= 40:
        raise ValueError("rate must be from 1 to 40 Hz")
    if not _listen(uart, _PATIENCE, True).messages and find_baud(uart) is None:
        return False
    period, model = round(1000 / rate), DYNAMICS[dynamics]
    if _set(uart, _CFG_VALSET, _values((_UART1_UBX, 1), (_DYNMODEL, model))):
        return _configure_by_keys(uart, baud, period)
    return _configure_by_messages(uart, baud, period, model)
