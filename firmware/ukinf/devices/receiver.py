"""Reads the GNSS receiver a little at a time between steps, and hands each fix to the next step."""

from micropython import const

from kinf_shared import health
from ukinf.devices import hardware
from ukinf.gnss import setup
from ukinf.gnss.parser import Parser
from ukinf.runtime.clock import ticks_add, ticks_diff, ticks_us
from ukinf.runtime.counters import count
from ukinf.runtime.engine import Engine

_PIECE = const(64)  # bytes parsed in one turn of the loop
_SECOND = const(1_000_000)


class Receiver:
    def __init__(self, loaded: Engine, rig: dict) -> None:
        section = rig["board"]["gnss"]
        self._uart = hardware.uart(section, 9600, hardware.GNSS_BUFFER)
        baud = setup.find_baud(self._uart)
        if (
            baud
            and section["configure"]
            and setup.configure(self._uart, section["baud"], section["rate"], rig["dynamics"])
        ):
            baud = section["baud"]
        self._baud = baud or 9600  # what most receivers start at, should one come later
        self._uart.init(baudrate=self._baud)
        self._parser, self._buffer = Parser(loaded.memory.field("fix_ints")), bytearray(_PIECE)
        self._convert, self._convert_handle = loaded.bind("read_fix")
        self._known, self._counters = loaded.memory.field("fix_known"), loaded.memory.field("health")
        self._age = loaded.memory.field("fix_age") if rig["chips"] else None
        self._counted_at, self._bytes = ticks_us(), 0
        self.fresh = False  # whether a fix waits for a step
        self.behind = False  # whether the last piece left bytes waiting
        self.stamp = 0  # when the fix's first byte came

    def poll(self) -> bool:
        """Parse a piece of what has come. False if nothing has."""
        waiting, now = self._uart.any(), ticks_us()
        if not 0 <= ticks_diff(now, self._counted_at) < _SECOND:
            self._count_load(now)
        if not waiting:
            return False
        if waiting >= hardware.GNSS_BUFFER - 1:
            count(self._counters, health.GNSS_OVERFLOWS)
        size = self._uart.readinto(self._buffer, waiting if waiting < _PIECE else _PIECE) or 0
        if self._parser.feed(self._buffer, size):
            since = min(self._parser.age_bytes + waiting - size, self._baud // 10)
            self.fresh, self.stamp = True, ticks_add(now, -since * (10 * _SECOND // self._baud))
            count(self._counters, health.FIXES)
        self._bytes, self.behind = self._bytes + size, waiting > size
        return True

    def _count_load(self, now: int) -> None:
        milliseconds = ticks_diff(now, self._counted_at) // 1000
        if milliseconds > 0:  # otherwise longer than the clock spans
            self._counters[health.GNSS_LOAD] = self._bytes * 1000 // milliseconds * 1000 // self._baud
        self._counters[health.GNSS_ERRORS] = self._parser.errors
        self._counted_at, self._bytes = now, 0

    def gather(self, now: int) -> None:
        """Put the waiting fix into the filter's inputs, or say there that none has come."""
        if self._age is not None:
            self._age[0] = ticks_diff(now, self.stamp) if self.fresh else 0
        if self.fresh:
            self._convert(self._convert_handle)
            self.fresh = False
        else:
            self._known[0] = 0

    def close(self) -> None:
        """On MicroPython 1.23 a UART's interrupt outlives a soft reset, and then writes into the new heap."""
        self._uart.deinit()
