"""`machine.WDT`, `Timer` and `reset`. The supervisor does the biting, by what it reads in a file.

That holds the timeout, what feeds the watchdog, and a number that changes with each feed. These ports have no timers,
so a `Timer` calls its callback once, and one that fed the watchdog then counts as feeding it until it is stopped.
"""

import os
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILE = "sim.watchdog"
_LONGEST = 8388  # milliseconds, on an RP2040
_real: "Any" = time


class _Report:
    def __init__(self) -> None:
        self.timeout = self.feeds = self._written_at = 0
        self.timers: list[Timer] = []
        self._file: Any = None
        self._number = bytearray(8)

    def announce(self) -> None:
        if self._file:
            self._file.close()
        head = "%d %s " % (self.timeout, "timer" if self.timers else "code")
        self._file, self._at = open(_FILE, "wb"), len(head)
        self._file.write(head.encode())
        self._stamp()
        os.rename(_FILE, _FILE)  # at which the WebAssembly port saves its drive

    def feed(self) -> None:
        self.feeds = (self.feeds + 1) & 0xFFFF
        if not 0 <= _real.ticks_diff(_real.ticks_ms(), self._written_at) < 50:
            self._stamp()

    def _stamp(self) -> None:
        self._written_at, now = _real.ticks_ms(), _real.ticks_us()
        for k in range(8):
            self._number[k] = 65 + (now >> 4 * k & 15)
        self._file.seek(self._at)
        self._file.write(self._number)


_report = _Report()


class WDT:
    hungriest = 0  # the longest for which it went unfed, in microseconds of the world's time
    world: "Any" = None

    def __init__(self, timeout: int) -> None:
        if not 0 < timeout <= _LONGEST:
            raise ValueError("timeout exceeds %d" % _LONGEST)
        self._fed = WDT.world.ticks if WDT.world else 0
        _report.timeout = timeout
        _report.announce()

    def feed(self) -> None:
        _report.feed()
        if WDT.world is not None:
            now = WDT.world.ticks
            WDT.hungriest, self._fed = max(WDT.hungriest, (now - self._fed) & 0x3FFFFFFF), now


class Timer:
    def __init__(self, number: int) -> None:
        pass

    def init(self, period: int, callback: "Any") -> None:
        feeds = _report.feeds
        callback(self)
        if _report.feeds != feeds and period < _report.timeout:
            _report.timers.append(self)
            _report.announce()

    def deinit(self) -> None:
        if self in _report.timers:
            _report.timers.remove(self)
            _report.announce()


def reset() -> None:
    _report.timeout = 0
    _report.announce()
    while True:
        time.sleep(1)
