"""Receives a new parameter block from `kinf set`, and swaps it in between two steps, whole or not at all.

The block goes into room that was reserved at load. Unlike the rest of the loop, this does allocate small objects.
"""

import os

from kinf_shared import block, wire
from ukinf.runtime import engine

_FILE = (1536, 1344, 1152)  # bytes. An open file takes the last in one piece: its cache is 1 KB on an RP2040
_LEEWAY = 2048  # bytes that reserving leaves for what is made after it


class Retuner:
    def __init__(self, loaded: engine.Engine) -> None:
        self._engine = loaded
        self.received = 0
        self._outcome, self._partial = wire.REJECTED, engine.path("partial")
        self._for_file: bytearray | None = None
        try:
            _kept_free = bytearray(_LEEWAY)
            loaded.reserve()
            self._hold_for_file()
        except MemoryError:  # the filter matters more
            pass

    def _hold_for_file(self) -> None:
        """Saving lets go of this room, and small objects may settle at its edge."""
        for size in _FILE:
            try:
                self._for_file = self._for_file or bytearray(size)
            except MemoryError:
                pass

    def abandon(self) -> None:
        if self._engine.offered is not None:
            self._engine.offered, self._outcome = None, wire.REJECTED

    def take(self, kind: int, number: int, frame: memoryview, size: int) -> int:
        """Returns an outcome of `kinf_shared.wire`. A frame that comes twice does no harm."""
        offered = self._engine.offered
        try:
            if kind == wire.OFFER:
                self.abandon()
                self._hold_for_file()
                self._engine.offered, self.received, self._outcome = self._engine.room(number), 0, wire.RECEIVING
            elif offered is not None and kind == wire.APPLY:
                self._apply(offered, bool(number))
            elif offered is not None and number == self.received and number + size <= len(offered):
                offered[number : number + size] = frame[wire.HEADER_SIZE : wire.HEADER_SIZE + size]
                self.received += size
        except (MemoryError, ValueError):
            self._engine.offered, self._outcome = None, wire.REJECTED
        return self._outcome

    def _apply(self, content: memoryview, save: bool) -> None:
        self._engine.offered = None
        if self.received != len(content):  # the rest is an earlier block's, which may be intact
            raise ValueError
        self._engine.retune(content)
        self._outcome = wire.APPLIED
        if save:
            self._for_file = None
            self._save(content)
            self._hold_for_file()

    def _save(self, content: memoryview) -> None:
        try:
            with open(self._partial, "wb") as file:
                file.write(content)
            os.rename(self._partial, engine.path(block.FILE))
        except (OSError, MemoryError):
            self._outcome = wire.UNSAVED
