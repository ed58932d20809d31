"""When each fix was made, on the board's clock.

A fix arrives late by a fixed time and some jitter, so the earliest arrivals, set against the fixes' own times,
trace the receiver's clock. A pulse at each whole second gives the fixed time too.
"""

from micropython import const

from kinf_shared.fix import UNKNOWN
from ukinf.gnss.parser import after
from ukinf.runtime.clock import ticks_add, ticks_diff, ticks_us

_SECOND = const(1_000_000)
_LONGEST = const(200_000)  # milliseconds between fixes that the board's clock can be trusted to span
_JUMP = const(250_000)  # microseconds. Three fixes in a row, equally late by more, show that a clock was set
_STEADY = const(100_000)
_PULSE_DOUBT = const(2000)  # how far from a second apart two pulses may be
_EARLY = const(20_000)  # how long before its own time a fix may seem to arrive


class Stamps:
    """`pulse` is the interrupt handler of the PPS pin."""

    def __init__(self) -> None:
        self._time = UNKNOWN  # the last fix's own
        self._earliest = ticks_us()  # when it would have come with no jitter
        self.interval = 0  # microseconds from the fix before it, by the receiver's clock where that ran on
        self._late = self._strikes = 0
        self._latency = 0  # from a fix's own time until then. It outlasts the pulses, so that stamps do not jump
        self._pulsed_at, self._pulsed = ticks_us(), False

    def pulse(self, _pin: object) -> None:
        now = ticks_us()
        self._pulsed = -_PULSE_DOUBT < ticks_diff(now, self._pulsed_at) - _SECOND < _PULSE_DOUBT
        self._pulsed_at = now

    def check(self, now: int) -> None:
        """Once a second, so that an old pulse is forgotten before the board's clock wraps."""
        if not -_SECOND < ticks_diff(now, self._pulsed_at) < 2 * _SECOND:
            self._pulsed = False

    def stamp(self, time: int, arrival: int) -> int:
        """For a fix of that time of day, whose first byte came then."""
        elapsed = after(time, self._time) if time != UNKNOWN and self._time != UNKNOWN else 0
        self._time = time
        self._move(self._follow(elapsed, arrival) if 0 < elapsed < _LONGEST else arrival, elapsed)
        if self._pulsed and time != UNKNOWN:
            self._measure(self._pulsed_at)
        return ticks_add(self._earliest, -self._latency)

    def _move(self, earliest: int, elapsed: int) -> None:
        self.interval, self._earliest = ticks_diff(earliest, self._earliest), earliest
        if 0 < elapsed < _LONGEST and abs(self.interval - elapsed * 1000) < _JUMP:
            self.interval = elapsed * 1000

    def _follow(self, elapsed: int, arrival: int) -> int:
        """It creeps later by up to 333 ppm, which is more than two crystals differ."""
        due = ticks_add(self._earliest, elapsed * 1000)
        late = ticks_diff(arrival, due)
        self._strikes = self._strikes + 1 if late > _JUMP and abs(late - self._late) < _STEADY else 0
        self._late = late
        if late <= elapsed // 3 or self._strikes == 2 or late > 10 * _SECOND:
            return arrival
        return ticks_add(due, elapsed // 3)

    def _measure(self, pulsed_at: int) -> None:
        since = ticks_diff(self._earliest, pulsed_at)
        if self._pulsed and -_SECOND < since < 2 * _SECOND:  # asked again, in case a stray edge has just come
            self._latency = (since - self._time % 1000 * 1000 + _EARLY) % _SECOND - _EARLY
