"""Keeps a run in a file on the board's flash or SD card, as the same frames that the link carries."""

import os

from kinf_shared import health
from ukinf.link.frames import Outbox
from ukinf.link.reporter import Reporter
from ukinf.runtime import clock
from ukinf.runtime.counters import count, small
from ukinf.runtime.filter import Filter

_SYNC_EVERY = 2_000_000  # microseconds: the most that a power cut loses
_RESERVE = 16  # kilobytes that are left free, so that the file system still works


class Recorder:
    """Each power-up starts a new file. When the disk is full or fails, recording stops and the filter goes on."""

    def __init__(self, f: Filter, folder: str) -> None:
        try:
            os.mkdir(folder)
        except OSError:
            pass
        numbers = [int(name[:-5]) for name in os.listdir(folder) if name.endswith(".kinf") and name[:-5].isdigit()]
        block_size, _, _, _, free = os.statvfs(folder)[:5]
        self._kilobytes_left = small(min(block_size * free // 1024 - _RESERVE, 1 << 21))
        self._file = open("%s/%05d.kinf" % (folder, max(numbers + [0]) + 1), "wb")
        self._reporter = Reporter(f, Outbox(f._engine, self._file, "filebox"), health.UNRECORDED)
        self._engine, self._identity = f._engine, -1
        self._bytes, self._synced_at = 0, clock.ticks_us()

    def describe(self) -> None:
        """Call before a step: the file must say what filter it holds, at the start and after `kinf set`."""
        if self._identity != self._engine.identity:
            self._identity = self._engine.identity
            self._reporter.announce()
            while self._reporter.describing and self._kilobytes_left > 0:
                self._write()

    def send(self) -> None:
        if self._kilobytes_left > 0:
            self._reporter.sample()
            self._write()
        else:
            count(self._reporter.health, health.UNRECORDED)

    def _write(self) -> None:
        self._bytes += self._reporter.outbox.waiting
        self._kilobytes_left -= self._bytes >> 10
        self._bytes &= 1023
        try:
            self._reporter.poll()
            if self._kilobytes_left <= 0 or not 0 <= clock.ticks_diff(clock.ticks_us(), self._synced_at) < _SYNC_EVERY:
                self._file.flush()
                self._synced_at = clock.ticks_us()
        except OSError:
            self._kilobytes_left = 0

    def close(self) -> None:
        try:
            self._file.close()
        except OSError:  # the disk is full, or gone
            pass
