"""Finds a receiver's baud rate, and sets it up. For start-up: these block, and allocate."""

from kinf_shared.fix import SIZE
from ukinf.gnss.commands import DYNAMICS, scripts
from ukinf.gnss.contact import BAUDS, Contact
from ukinf.gnss.parser import Parser
from ukinf.runtime import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

__all__ = ["BAUDS", "DYNAMICS", "configure", "find_baud", "survey"]
_PROTOCOLS = (None, "nmea", "ubx", "nmea+ubx")


def _turns(uart: "Any", parser: "Parser | None", milliseconds: int) -> "Iterator[int]":
    """For that long, feeds `parser` what comes, and gives the time."""
    left, last, buffer = milliseconds * 1000, clock.ticks_us(), bytearray(128)
    while left > 0:
        count = min(uart.any(), len(buffer))
        if count:
            count = uart.readinto(buffer, count) or 0
            if parser is not None:
                parser.feed(buffer, count)
        else:
            clock.sleep_ms(1)
        now = clock.ticks_us()
        left, last = left - clock.ticks_diff(now, last), now
        yield now


def _fresh(uart: "Any") -> Parser:
    """A parser, for what comes from now on."""
    for _ in _turns(uart, None, 10):
        pass
    return Parser([0] * SIZE)


def _rxbuf(uart: "Any") -> int:
    """A UART tells the size of its buffer only when it is printed."""
    size = repr(uart).partition("rxbuf=")[2].split(",")[0].rstrip(")")
    return int(size) if size.isdigit() else 2048


def _settle(contact: Contact, uart: "Any", parser: Parser, milliseconds: int) -> None:
    """Wait until the receiver is set up or known to be missing, but no longer than that."""
    for now in _turns(uart, parser, milliseconds):
        contact.work(now)
        if contact.missing or not contact.busy:
            return


def start(uart: "Any", parser: Parser, rxbuf: int, section: dict, dynamics: str) -> Contact:
    """For the loop, whose UART is at the most usual rate. What takes longer than a few seconds is left to it."""
    wanted = scripts(section["baud"], section["rate"], dynamics) if section["configure"] else None
    contact = Contact(uart, parser, rxbuf, BAUDS[0], wanted)
    contact.expect(section["baud"])
    _settle(contact, uart, parser, 4000)
    if wanted and contact.complete:  # the heap gets back the scripts for other makes
        for answer in list(wanted):
            if answer and wanted[answer] is not contact.script:
                del wanted[answer]
    return contact


def find_baud(uart: "Any") -> "int | None":
    """Leaves `uart` at the rate that it returns, or at the most usual one. It only listens."""
    rxbuf = _rxbuf(uart)
    uart.init(baudrate=BAUDS[0], rxbuf=rxbuf)
    parser = _fresh(uart)
    contact = Contact(uart, parser, rxbuf, BAUDS[0])
    _settle(contact, uart, parser, 60_000)
    return None if contact.busy else contact.baud


def survey(uart: "Any", milliseconds: int) -> "dict[str, Any]":
    """What comes in that time, at the rate that `uart` has."""
    parser = _fresh(uart)
    for _ in _turns(uart, parser, milliseconds):
        pass
    parser.finish()
    return {
        "milliseconds": milliseconds,
        "bytes_per_second": parser.bytes * 1000 // max(milliseconds, 1),
        "messages": parser.messages,
        "errors": parser.errors,
        "fixes": parser.fixes,
        "protocol": _PROTOCOLS[parser.protocols],
    }


def configure(uart: "Any", baud: int, rate: float, dynamics: str) -> bool:
    """Have a u-blox, MediaTek or CASIC receiver send `rate` fixes a second at `baud`, until it loses power.

    True if it accepted everything. Either way `uart` is left at the receiver's baud rate, which is
    searched for unless `uart` has it already.
    """
    wanted, parser = scripts(baud, rate, dynamics), _fresh(uart)
    contact = Contact(uart, parser, _rxbuf(uart), 0, wanted)
    contact.expect(baud)
    _settle(contact, uart, parser, 120_000)
    return contact.complete and contact.baud == baud
