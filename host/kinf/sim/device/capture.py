"""Decodes capture.bin into fixes.bin with the firmware's parser, and prints its counters. Runs on MicroPython.

A board has no use for dates, so they are read here. Each row of dates.bin is the count of fixes so far, a time of
day, and its year, month and day. For a GPS week the day counts on from January 1980.
"""

import struct

from kinf_shared.fix import DAY, TIME
from ukinf.gnss import nmea
from ukinf.gnss.epoch import RMC
from ukinf.gnss.parser import Parser
from ukinf.gnss.ubx import LEAP, NAV_PVT, NAV_SOL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ZDA = 0x5A4441
nmea.KINDS[_ZDA] = nmea.ANSWER  # which has its text kept


class _Recorder(Parser):
    dates: "Any"

    def publish(self, values: "Any") -> None:
        self.fix.write(values)

    def _date(self, time: int, year: int, month: int, day: int) -> None:
        self.dates.write(struct.pack("<5i", self.fixes, time, year, month, day))

    def _on_sentence(self, end: int) -> None:
        sentence, messages = self._sentences, self.messages
        zda = sentence.kind and sentence.name == _ZDA
        super()._on_sentence(end)
        if zda and sentence.fields >= 4:
            self._date(sentence.time(1), sentence.number(4), sentence.number(3), sentence.number(2))
        elif sentence.kind == RMC and self.messages != messages and not sentence.void:
            date = sentence.number(9)
            if date > 0:
                self._date(sentence.values[TIME], 1980 + (date + 20) % 100, date // 100 % 100, date // 10_000)

    def _on_frame(self, end: int) -> None:
        frame = self._frames
        kind, payload = frame.kind, frame.payload
        super()._on_frame(end)
        if kind == NAV_PVT and payload[11] & 1:  # validDate
            self._date(frame.values[TIME], *struct.unpack_from("<HBB", payload, 4))
        elif kind == NAV_SOL and payload[11] & 12 == 12:  # the week and the time in it are known
            time, week = struct.unpack_from("<I", payload)[0] - LEAP, struct.unpack_from("<H", payload, 8)[0]
            self._date(time % DAY, 1980, 1, 6 + 7 * week + time // DAY)


def _decode() -> None:
    with open("capture.bin", "rb") as capture, open("fixes.bin", "wb") as fixes, open("dates.bin", "wb") as dates:
        parser, buffer = _Recorder(fixes), bytearray(4096)
        parser.dates = dates
        while count := capture.readinto(buffer):
            parser.feed(buffer, count)
        parser.finish()
    print(parser.messages, parser.errors)


_decode()
