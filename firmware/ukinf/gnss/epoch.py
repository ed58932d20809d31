"""Merges the messages that share a time, and learns which ones to wait for."""

from array import array

from kinf_shared.fix import SIGMA, SIZE, TIME, UNKNOWN, VELOCITY
from kinf_shared.place import ALTITUDE, LATITUDE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Kinds of message. u-blox 6's NAV-POSLLH counts as a GGA, its NAV-VELNED as an RMC, and its NAV-SOL as a STATUS.
GGA, RMC, VTG, GST, GSA, GNS, GLL, STATUS = 1, 2, 4, 8, 16, 32, 64, 256
_FLAT = 6  # epochs for which a fix stays 2D when nothing says more: a GSA may come with every fifth


class Epoch:
    """A message is the `Sentences` or the `Frames` that has just decoded one."""

    def __init__(self, expected: int) -> None:
        self.values = array("i", [UNKNOWN] * SIZE)
        self.start = 0  # the count of bytes before its first
        self.pending = False  # until it is given out, or known to be of no use
        self.intact = False  # whether nothing was damaged since its last sentence with a time
        self._seen = 0  # kinds of message
        self._awaited = self._last = expected
        self._before_last = 0
        self._previous_time = self._satellites = UNKNOWN
        self._dimensions = self._flat = 0
        self._listed = False

    def is_ended_by(self, message: "Any") -> bool:
        kind, time = message.kind, message.values[TIME]
        if kind & (VTG | GSA) or (kind == GST and time == self._previous_time):  # the second is a straggler
            return False
        return time != self.values[TIME] or not self._seen or (time == UNKNOWN and self._seen & kind != 0)

    def begin(self, time: int, start: int) -> None:
        """It waits for what two of the last three epochs had, so one lost or rare message changes nothing."""
        seen = self._seen
        if seen & RMC:  # VTG adds nothing to it
            seen &= ~VTG
        if seen:
            self._awaited = seen & self._last | (seen | self._last) & self._before_last or seen
            self._before_last, self._last = self._last, seen
        self._previous_time = self.values[TIME]
        for k in range(SIZE):
            self.values[k] = UNKNOWN
        self.values[TIME], self.start = time, start
        self.pending, self._satellites, self._listed = True, UNKNOWN, False
        self._seen = self._dimensions = 0
        if self._flat:
            self._flat -= 1

    def add(self, message: "Any") -> None:
        kind, new, values = message.kind, message.values, self.values
        if kind & (VTG | GSA):  # it has no time, so after damage it may be a later epoch's
            if not self.intact or (kind == VTG and self._seen & (RMC | VTG)):
                return
        elif new[TIME] != values[TIME]:
            return
        self.intact = True
        self._judge(message)
        if kind == GST:
            if new[SIGMA] == new[SIGMA + 1] == new[SIGMA + 2] == UNKNOWN:
                return
            self._copy(new, SIGMA, SIGMA + 3)
        elif new[LATITUDE] != UNKNOWN and (kind & (GGA | GNS) or values[LATITUDE] == UNKNOWN):
            self._place(new)
        if new[VELOCITY] != UNKNOWN:
            self._copy(new, VELOCITY, VELOCITY + 3)
            values[SIGMA + 3] = new[SIGMA + 3]
        self._seen |= kind

    def _judge(self, message: "Any") -> None:
        """Each constellation may have its own GGA and GSA, and the best counts."""
        if message.void:
            self.pending = False
        if message.listed:
            self._listed = True
        if message.satellites > self._satellites:
            self._satellites = message.satellites
        if message.dimensions > self._dimensions:
            self._dimensions = message.dimensions
            self._flat = _FLAT if message.dimensions == 2 else 0

    def _place(self, new: "Any") -> None:
        self._copy(new, LATITUDE, ALTITUDE + 1)
        if not self._seen & GST:
            self._copy(new, SIGMA, SIGMA + 3)

    def _copy(self, new: "Any", first: int, end: int) -> None:
        values = self.values
        while first < end:
            values[first] = new[first]
            first += 1

    def is_complete(self) -> bool:
        return self.values[LATITUDE] != UNKNOWN and self._seen & self._awaited == self._awaited

    def close(self) -> bool:
        """True, once, if `values` are to be given out."""
        pending, self.pending, values = self.pending, False, self.values
        if self._flat or (0 <= self._satellites <= 3 and self._dimensions != 3):  # the altitude is an assumed one
            values[ALTITUDE] = values[VELOCITY + 2] = UNKNOWN
        if values[ALTITUDE] == UNKNOWN:
            values[SIGMA + 2] = UNKNOWN
        return pending and (self._satellites != 0 or self._listed)
