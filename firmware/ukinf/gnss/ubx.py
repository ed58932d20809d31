"""u-blox's UBX protocol: finds frames in a stream, and reads those about a fix in small ints.

A frame is B5 62, a class, an id, a 16-bit length, the payload, and two Fletcher sums of all but the B5 62.
"""

from array import array

from kinf_shared.fix import DAY, SIGMA, SIZE, TIME, UNKNOWN, VELOCITY
from kinf_shared.place import ALTITUDE, LATITUDE, LONGITUDE, NANO
from ukinf.gnss.epoch import GGA, RMC, STATUS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAV_PVT, ACK_NAK, ACK_ACK, CFG_PRT = 0x0107, 0x0500, 0x0501, 0x0600
NAV_SOL = 0x0106
LEAP = 18_000  # milliseconds by which GPS time has been ahead of UTC since 2017
OVERHEAD = 8
_PVT_SIZE = 92
_POSLLH, _STATUS, _VELNED = 0x0102, 0x0103, 0x0112
_SIZES = {NAV_PVT: _PVT_SIZE, ACK_NAK: 2, ACK_ACK: 2, CFG_PRT: 20, _POSLLH: 28, _STATUS: 16, NAV_SOL: 52, _VELNED: 36}
_LONGEST = 8192
_DOUBTFUL = 10_000  # mm. A fix outside the receiver's own limits is kept only if its stated accuracy warns the filter


def _is_wanted(kind: int, size: int) -> bool:
    return _SIZES.get(kind) == size or (kind == NAV_PVT and size == 84)  # the second is u-blox 7's


class Frames:
    """After `take` has returned 1, `kind` is the frame's class and id, or 0 if its payload was not kept.

    A length is not trusted before its checksum has come: the header of a wanted frame ends any other.
    """

    def __init__(self) -> None:
        self.kind = self.size = 0
        self.left = 0  # bytes still to come of this frame
        self.watch = 0  # bytes still to come of what may be a header
        self.payload = bytearray(_PVT_SIZE)
        self.values = array("i", [UNKNOWN] * SIZE)  # what `decode` found, laid out as a fix
        self.void = False  # whether the last NAV-SOL or NAV-STATUS said that there is no fix
        self.dimensions, self.satellites, self.listed = 0, UNKNOWN, False  # as a sentence has them
        self._older = self._newer = 0  # the last six bytes that were watched, three in each
        self._a = self._b = 0

    def run(self, buffer: "Any", at: int, end: int) -> int:
        """The quick way through a payload. Returns the index of the first byte that needs `take`."""
        end = min(end, at + self.left - 2, at + 1024)  # the sums stay small ints for that long
        end = self._add_up(buffer, at, end)
        if self.kind:
            self._keep(buffer, at, end)
        self.left -= end - at
        return end

    def _add_up(self, buffer: "Any", at: int, end: int) -> int:
        a, b = self._a, self._b
        while at < end:
            byte = buffer[at]
            if byte == 0xB5 or byte == 36:  # may start a frame or a sentence
                break
            a += byte
            b += a
            at += 1
        self._a, self._b = a & 255, b & 255
        return at

    def _keep(self, buffer: "Any", at: int, end: int) -> None:
        payload, shift = self.payload, self.size + 2 - self.left - at
        while at < end:
            payload[at + shift] = buffer[at]
            at += 1

    def take(self, byte: int) -> int:
        """1 if this byte ends a frame with the right checksum, -1 if it shows one to be damaged, else 0."""
        result, left = 0, self.left
        if left > 2:
            if self.kind:
                self.payload[self.size + 2 - left] = byte
            self._add(byte)
        elif left == 2:
            self._a ^= byte
        elif left:
            result = 1 if self._a == 0 and self._b == byte else -1
        if left:
            self.left = left - 1
        if result > 0:
            self.watch = self._older = self._newer = 0
        elif self.watch or byte == 0xB5:
            self.watch = 5 if byte == 0xB5 else self.watch - 1
            self._older = (self._older & 0xFFFF) << 8 | self._newer >> 16
            self._newer = (self._newer & 0xFFFF) << 8 | byte
            if self._older >> 8 == 0xB562 and not self._begin():
                result = -1
        return result

    def _add(self, byte: int) -> None:
        self._a = (self._a + byte) & 255
        self._b = (self._b + self._a) & 255

    def _begin(self) -> bool:
        """The last six bytes look like a header. False if that shows damage."""
        kind = (self._older & 255) << 8 | self._newer >> 16
        size = (self._newer & 255) << 8 | self._newer >> 8 & 255
        wanted, between = _is_wanted(kind, size), not self.left
        if not between and not wanted:
            return True
        if size > _LONGEST:
            return False
        self.kind, self.size, self.left = kind if wanted else 0, size, size + 2
        self._a = self._b = 0
        self._add(kind >> 8)
        self._add(kind & 255)
        self._add(size & 255)
        self._add(size >> 8)
        return between

    def decode(self) -> None:
        """Fill `values` from the NAV-PVT that just ended. Without a fix it gives only the time."""
        payload, values = self.payload, self.values
        for k in range(SIZE):
            values[k] = UNKNOWN
        values[TIME] = self._time()
        fix_type = payload[20]  # 2 is 2D, 3 is 3D, and 4 is GNSS with dead reckoning
        if not 2 <= fix_type <= 4 or (self.size == _PVT_SIZE and payload[78] & 1):  # invalidLlh
            return
        both = self._accuracy(40)
        if not payload[21] & 1 and both < _DOUBTFUL:  # gnssFixOK
            return
        self._angle(24, LONGITUDE, 180)
        self._angle(28, LATITUDE, 90)
        values[VELOCITY], values[VELOCITY + 1] = self._signed(48), self._signed(52)
        self._share(both)
        values[SIGMA + 3] = self._accuracy(68)
        if fix_type != 2:
            values[ALTITUDE], values[VELOCITY + 2] = self._signed(36), self._signed(56)
            values[SIGMA + 2] = self._accuracy(44)

    def decode_part(self) -> None:
        """The same from one of u-blox 6's messages, whose `kind` becomes the one that an epoch knows it by."""
        kind, values = self.kind, self.values
        for k in range(SIZE):
            values[k] = UNKNOWN
        self.dimensions, week_time = 0, self._signed(0)
        values[TIME] = (week_time - LEAP) % DAY if week_time >= 0 else UNKNOWN
        if kind == _POSLLH:
            self.kind = GGA
            self._read_position()
        elif kind == _VELNED:
            self.kind = RMC
            for k in range(3):
                values[VELOCITY + k] = self._centimetres(4 + 4 * k)
            if self._centimetres(28) > 0:
                values[SIGMA + 3] = self._centimetres(28)
        else:
            self.kind = STATUS
            self._read_status(10 if kind == NAV_SOL else 4)

    def _read_position(self) -> None:
        if 0 < self._accuracy(20) < 1_000_000:  # it comes without a fix too, and then tells only by this
            self._angle(4, LONGITUDE, 180)
            self._angle(8, LATITUDE, 90)
            self._share(self._accuracy(20))
            self.values[ALTITUDE], self.values[SIGMA + 2] = self._signed(16), self._accuracy(24)

    def _read_status(self, at: int) -> None:
        fix_type = self.payload[at]
        self.void = not (2 <= fix_type <= 4 and self.payload[at + 1] & 1)
        self.dimensions = 2 if fix_type == 2 else 3

    def _share(self, both: int) -> None:
        """A horizontal accuracy, between two axes: 181/256 is 1/√2."""
        if both != UNKNOWN:
            self.values[SIGMA] = self.values[SIGMA + 1] = (both >> 8) * 181 + (((both & 255) * 181 + 128) >> 8)

    def _centimetres(self, at: int) -> int:
        """In millimetres."""
        value = self._signed(at)
        return 10 * value if abs(value) < 100_000_000 else UNKNOWN

    def _time(self) -> int:
        payload, nano = self.payload, self._signed(16)
        if not payload[11] & 2 or abs(nano) > NANO:  # validTime
            return UNKNOWN
        seconds = (payload[8] * 60 + payload[9]) * 60 + payload[10]
        return (seconds * 1000 + (nano + 500_000) // 1_000_000) % DAY

    def _upper(self, at: int) -> int:
        """A signed 32-bit field without its low byte."""
        payload = self.payload
        return ((payload[at + 3] ^ 128) - 128) * 65536 + (payload[at + 2] << 8 | payload[at + 1])

    def _signed(self, at: int) -> int:
        upper = self._upper(at)
        return upper * 256 + self.payload[at] if abs(upper) < 0x400000 else UNKNOWN

    def _accuracy(self, at: int) -> int:
        value = self._signed(at)
        return value if value > 0 else UNKNOWN

    def _angle(self, at: int, cell: int, limit: int) -> None:
        """From 1e-7 degrees, which pass 2^30 at 107°. So it divides by 1e7 as 128 × 78,125."""
        coarse = self._upper(at) * 2 + (self.payload[at] >> 7)
        degrees, nano = coarse // 78_125, (coarse % 78_125 * 128 + (self.payload[at] & 127)) * 100
        if degrees == limit and not nano:  # a place stops short of the pole, and calls 180° east 180° west
            degrees = 89 if cell == LATITUDE else -180
            nano = NANO - 1 if cell == LATITUDE else 0
        if -limit <= degrees < limit:
            self.values[cell], self.values[cell + 1] = degrees, nano
