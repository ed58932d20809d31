"""Collects garbage straight after a step, for the engines that allocate, so that none interrupts the next.

A collection costs as much as many steps, and asking the heap what it holds as much as a few. So the heap is watched
only now and then, to learn what the mean step allocates. Half of it is left for the steps that take more.
"""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

heap: "Any" = gc  # MicroPython's has more than CPython's

_WATCHED = 40  # steps at least, and then up to a collection
_UNWATCHED = 64  # collections; steps change, as when an INS has aligned or a host listens
_MOST = 65536  # bytes between collections, which keeps an ESP32's heap out of its slow external RAM


class Collector:
    def __init__(self) -> None:
        heap.collect()
        self._room = min(_MOST, heap.mem_free() // 2)
        self._anchor: list[int] | None = None
        self._spent = self._mean = self._unwatched = self._steps = self._total = 0
        self._held = heap.mem_alloc()

    def _grow(self) -> None:
        """An ESP32 counts as free what its heap could grow by, but grows it only for a block that does not fit.

        The new part stays for as long as something lies in it, and a list that is cleared keeps its place.
        """
        self._anchor = []
        try:
            self._anchor = [0] * (self._room // 4)
            self._anchor.clear()
            self._anchor.extend(range(16))  # a part with only its first block in use counts as empty
        except MemoryError:
            pass

    def _measure(self) -> int:
        before, self._held = self._held, heap.mem_alloc()
        spent = self._held - before
        if spent < 0:  # the heap ran out, and MicroPython collected by itself
            spent = self._room
            if self._anchor is None:
                self._grow()
        self._steps += 1
        self._total += spent
        self._mean = self._total // self._steps + 1
        return spent

    def after_step(self) -> None:
        self._spent += self._mean if self._unwatched else self._measure()
        if self._spent + self._mean <= self._room:
            return
        heap.collect()
        self._spent = 0
        if self._unwatched:
            self._unwatched -= 1
        elif self._steps >= _WATCHED:
            self._unwatched, self._steps, self._total = _UNWATCHED, 0, 0
        if not self._unwatched:
            self._held = heap.mem_alloc()
