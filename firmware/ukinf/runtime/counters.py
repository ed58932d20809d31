"""The health counters of `kinf_shared.health`, which stop at a small int's limit and so never allocate."""

from array import array

from kinf_shared import health


def small(value: int) -> int:
    """The same number, as a small int. On MicroPython 1.23 whatever is computed from a heap int is one too."""
    return array("i", [value])[0]


def count(counters: list[int], which: int, more: int = 1) -> None:
    counters[which] = min(counters[which], health.MOST - more) + more


class Worst:
    """A counter that holds a maximum. A caller compares with `value` first, which is far cheaper than a call."""

    def __init__(self, counters: list[int], which: int) -> None:
        self._counters, self._which, self.value = counters, which, 0

    def record(self, value: int) -> None:
        self._counters[self._which] = self.value = value
