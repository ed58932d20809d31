"""MicroPython's wrapping clock, imported in one place: CPython's `time`, which type checkers know, lacks it."""

from time import sleep_ms, sleep_us, ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

__all__ = ["sleep_ms", "sleep_us", "ticks_add", "ticks_diff", "ticks_us"]
