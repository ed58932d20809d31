"""A receiver's bytes in, one fix for each epoch out, without allocating."""

from kinf_shared import place
from kinf_shared.fix import DAY, KNOWN, SIZE, TIME, UNKNOWN, VELOCITY
from kinf_shared.place import ALTITUDE, LATITUDE, LONGITUDE
from ukinf.gnss.epoch import GGA, GNS, GSA, GST, RMC, STATUS, VTG, Epoch
from ukinf.gnss.nmea import ANSWER, GSV, Sentences
from ukinf.gnss.ubx import ACK_ACK, ACK_NAK, CFG_PRT, NAV_PVT, OVERHEAD, Frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WRAP = 0x1FFFFFFF  # the counters wrap: the difference of two readings is `(later - earlier) & WRAP`
NMEA, UBX = 1, 2
_SAME = 6  # milliseconds within which two times are one epoch's: NMEA may round to hundredths
_STALE = 1500  # a time further back than this is the receiver correcting its clock


def after(time: int, other: int) -> int:
    """Milliseconds from `other` to `time`, the short way round midnight."""
    return (time - other + DAY // 2) % DAY - DAY // 2


class Parser:
    """Reads NMEA and UBX, mixed on one line, into `fix`, which is laid out as in `kinf_shared.fix`."""

    def __init__(self, fix: "Any") -> None:
        self.fix = fix
        self.fixes = self.messages = self.errors = self.bytes = 0
        self.age_bytes = 0  # received since the first byte of the fix's epoch
        self.protocols = 0  # the sum of NMEA and UBX, for those that have come
        self.answer = 0  # to the last command: its UBX class and id, or as `Sentences.answer`. Negative if refused
        self.port = bytearray(20)  # the last CFG-PRT
        self.lists_satellites = False  # set by each GSV
        self._sentences, self._frames = Sentences(), Frames()
        self._epoch, self._parts = Epoch(GGA | RMC | VTG | GST | GSA | GNS), Epoch(GGA | RMC | STATUS)
        self._parts_ignored = 0  # how many more of u-blox 6's messages, since NAV-PVT has all that they have
        self._start = 0  # the count of bytes before the fix's epoch
        self._time = UNKNOWN  # the fix's
        self._since_pvt = 2  # NMEA epochs begun since the last UBX fix, up to 2, which means that they have stopped

    def feed(self, buffer: "Any", count: int) -> bool:
        """Consume `buffer[:count]`. True if `fix` is new; if the bytes completed several, it is the last."""
        fixes, at = self.fixes, self._run(buffer, 0, count)
        while at < count:
            self._take(buffer[at], self.bytes + at + 1)
            at = self._run(buffer, at + 1, count)
        self.bytes = (self.bytes + count) & WRAP
        self.age_bytes = (self.bytes - self._start) & WRAP
        return self.fixes != fixes

    def finish(self) -> bool:
        """At the end of the bytes: give out the epoch that was waiting for more. True if `fix` is new."""
        fixes = self.fixes
        self._release_parts()
        self._release()
        self.age_bytes = (self.bytes - self._start) & WRAP
        return self.fixes != fixes

    def forget(self) -> None:
        """After a break in the line: drop the message and the epoch in hand."""
        self._sentences.state = self._frames.left = self._frames.watch = 0
        self._epoch.pending = self._parts.pending = False

    def _run(self, buffer: "Any", at: int, end: int) -> int:
        """The quick way through plain bytes. Returns the index of the first that needs `_take`."""
        frames = self._frames
        if frames.watch:
            return at
        if self._sentences.state:
            return at if frames.left else self._sentences.run(buffer, at, end)
        if frames.left:
            return frames.run(buffer, at, end)
        while at < end and buffer[at] != 36 and buffer[at] != 0xB5:
            at += 1
        return at

    def _take(self, byte: int, end: int) -> None:
        """`end` is the count of bytes, with this one."""
        sentences, frames = self._sentences, self._frames
        if sentences.state or byte == 36:
            result = sentences.take(byte)
            if result > 0:
                self._on_sentence(end)
            elif result and not (frames.left or frames.watch):  # a `$` in a frame is no sentence
                self._epoch.intact = False
                if result == -1:
                    self._on_damage()
        if frames.left or frames.watch or byte == 0xB5:
            result = frames.take(byte)
            if result > 0:
                self._on_frame(end)
            elif result:
                self._on_damage()

    def _on_damage(self) -> None:
        self.errors = (self.errors + 1) & WRAP
        self._epoch.intact = False

    def _on_message(self, protocol: int) -> None:
        self.messages = (self.messages + 1) & WRAP
        self.protocols |= protocol

    def _on_sentence(self, end: int) -> None:
        sentence, epoch = self._sentences, self._epoch
        if self._frames.left:  # so that frame was cut, or its length damaged
            self._frames.left = 0
            self._on_damage()
        if sentence.kind == ANSWER:
            self.answer, sentence.kind = sentence.answer() or self.answer, 0
        elif sentence.kind and not sentence.decode():
            self._on_damage()
            return
        self._on_message(NMEA)
        if not sentence.kind:
            if sentence.name == GSV:
                self.lists_satellites = True
            return
        if epoch.is_ended_by(sentence):
            self._release()
            epoch.begin(sentence.values[TIME], (end - sentence.length - 4) & WRAP)
            self._since_pvt = min(self._since_pvt + 1, 2)
        epoch.add(sentence)
        if self._since_pvt == 2 and epoch.is_complete():  # otherwise it is held, in case its NAV-PVT is lost
            self._release()

    def _on_frame(self, end: int) -> None:
        frame = self._frames
        kind, start = frame.kind, (end - frame.size - OVERHEAD) & WRAP
        self._sentences.state = 0
        self._on_message(UBX)
        if kind == NAV_PVT:
            self._parts_ignored, self._parts.pending = 8, False
            frame.decode()
            self._on_pvt(frame.values, start)
        elif ACK_NAK <= kind <= ACK_ACK:
            self.answer = (frame.payload[0] << 8 | frame.payload[1]) * (1 if kind == ACK_ACK else -1)
        elif kind == CFG_PRT:
            for k in range(20):
                self.port[k] = frame.payload[k]
        elif kind and self._parts_ignored:
            self._parts_ignored -= 1
        elif kind:
            self._on_part(start)

    def _on_part(self, start: int) -> None:
        frame, parts = self._frames, self._parts
        frame.decode_part()
        if parts.is_ended_by(frame):
            self._release_parts()
            parts.begin(frame.values[TIME], start)
        parts.add(frame)
        if parts.is_complete():
            self._release_parts()

    def _release_parts(self) -> None:
        """Their time is not matched with NMEA's, which may count other leap seconds."""
        values = self._parts.values
        if not self._parts.close() or values[LATITUDE] == UNKNOWN:
            return
        if values[VELOCITY] != UNKNOWN or self._since_pvt < 2 or not self.protocols & NMEA:  # else NMEA may have more
            self._epoch.pending, self._since_pvt = False, 0
            self._offer(values, self._parts.start)

    def _on_pvt(self, values: "Any", start: int) -> None:
        epoch, time = self._epoch, values[TIME]
        if time == UNKNOWN or epoch.values[TIME] == UNKNOWN:
            epoch.pending = False
        elif abs(after(time, epoch.values[TIME])) <= _SAME:
            epoch.pending, start = False, epoch.start
        elif after(time, epoch.values[TIME]) > 0:
            self._release()
        self._since_pvt = 0
        self._offer(values, start)

    def _release(self) -> None:
        epoch = self._epoch
        if epoch.close():
            self._offer(epoch.values, epoch.start)

    def _offer(self, values: "Any", start: int) -> None:
        if values[LATITUDE] == UNKNOWN or values[LONGITUDE] == UNKNOWN:
            return
        if not (values[LATITUDE] or values[LATITUDE + 1] or values[LONGITUDE] or values[LONGITUDE + 1]):
            return  # how some receivers write "no fix"
        time = values[TIME]
        if time != UNKNOWN and self._time != UNKNOWN and -_STALE < after(time, self._time) <= _SAME:
            return
        vertical = place.VERTICAL if values[ALTITUDE] != UNKNOWN else 0
        moving = place.VELOCITY if values[VELOCITY] != UNKNOWN and values[VELOCITY + 1] != UNKNOWN else 0
        values[KNOWN] = place.HORIZONTAL | vertical | moving
        self._time, self._start = time, start
        self.fixes = (self.fixes + 1) & WRAP
        self.publish(values)

    def publish(self, values: "Any") -> None:
        """Called for every fix, in order. A subclass that needs them all overrides it."""
        fix = self.fix
        for k in range(SIZE):
            fix[k] = values[k]
