"""Receives a new parameter block from `kinf set`, and swaps it in between two steps, whole or not at all.

Unlike the rest of the loop, this allocates: a buffer for the block, for as long as it is on its way.
"""

import os

from kinf_shared import block, wire
from ukinf.runtime import engine


class Retuner:
    def __init__(self, loaded: engine.Engine) -> None:
        self._engine = loaded
        self._block: bytearray | None = None
        self.received = 0
        self._outcome = wire.REJECTED

    def take(self, kind: int, number: int, frame: memoryview, size: int) -> int:
        """Returns an outcome of `kinf_shared.wire`. A frame that comes twice does no harm."""
        try:
            if kind == wire.OFFER:
                self._block, self.received, self._outcome = bytearray(number), 0, wire.RECEIVING
            elif self._block is not None and kind == wire.APPLY:
                self._apply(self._block, bool(number))
            elif self._block is not None and number == self.received and number + size <= len(self._block):
                self._block[number : number + size] = frame[wire.HEADER_SIZE : wire.HEADER_SIZE + size]
                self.received += size
        except (MemoryError, ValueError):
            self._block, self._outcome = None, wire.REJECTED
        return self._outcome

    def _apply(self, content: bytearray, save: bool) -> None:
        self._block = None
        self._engine.retune(content)
        self._outcome = wire.APPLIED
        if save:
            try:
                with open(engine.path("partial"), "wb") as file:
                    file.write(content)
                os.rename(engine.path("partial"), engine.path(block.FILE))
            except (OSError, MemoryError):
                self._outcome = wire.UNSAVED
