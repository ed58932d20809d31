"""NMEA 0183: finds sentences in a stream, and reads those about a fix in small ints."""

from array import array

from kinf_shared.fix import DAY, SIGMA, SIZE, TIME, UNKNOWN, VELOCITY
from kinf_shared.place import ALTITUDE, LATITUDE, LONGITUDE, NANO
from ukinf.gnss import course
from ukinf.gnss.epoch import GGA, GLL, GNS, GSA, GST, RMC, VTG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ANSWER = 128  # the kind of a sentence that may answer a command
GSV = 0x475356
_PMTK0 = 0x544B30
KINDS = {  # by the last three letters of their addresses
    0x474741: GGA,
    0x524D43: RMC,
    0x565447: VTG,
    0x475354: GST,
    0x475341: GSA,
    0x474E53: GNS,
    0x474C4C: GLL,
    0x545854: ANSWER,  # TXT
    _PMTK0: ANSWER,
}
_LEAST_FIELDS = {GGA: 10, RMC: 9, VTG: 8, GST: 8, GSA: 3, GNS: 9, GLL: 4}
_QUALITIES = {65: 1, 68: 2, 80: 3, 82: 4, 70: 5, 83: 8}  # GGA's numbers for GNS's letters A, D, P, R, F and S
_RTK_SIGMAS = {4: 20, 5: 500}  # mm along each axis at an HDOP of 1, when fixed and when floating
_SIGMA = 2500  # and otherwise
_STANDING = 300  # mm/s, up to which a speed without a course is taken for rest
_ADDRESS = 5  # the talker's two letters, and the kind's three
_LONGEST = 160  # the standard says 82, which high-precision receivers exceed
_BODY, _FIRST_DIGIT, _SECOND_DIGIT = 1, 2, 3


class Sentences:
    """After `take` has returned 1, `kind` is the sentence's, or 0 for one that is of no use."""

    def __init__(self) -> None:
        self.state = 0  # 0 between sentences
        self.kind = 0
        self.name = 0  # the last three letters of its address
        self.length = 0  # since the `$`, which is not counted
        self.values = array("i", [UNKNOWN] * SIZE)  # what `decode` found, laid out as a fix
        self.void = False  # whether it found that the receiver has no fix
        self.dimensions = 0  # of the fix, 2 or 3, if the sentence tells
        self.satellites = UNKNOWN  # in use
        self.listed = False  # whether it is a GSA that names any
        self._line = bytearray(_LONGEST)
        self._commas = bytearray(_LONGEST + 1)  # field k lies between commas k - 1 and k
        self.fields = 0  # after its address
        self._sum = 0
        self._fraction = 0
        self._malformed = False
        self._better = 0  # how many more GLLs are passed over

    def run(self, buffer: "Any", at: int, end: int) -> int:
        """The quick way through a sentence's body. Returns the index of the first byte that needs `take`."""
        if self.state != _BODY or self.length < _ADDRESS:
            return at
        end = self._keep(buffer, at, end) if self.kind else self._skip(buffer, at, end)
        self.length = min(self.length + end - at, _LONGEST)
        return end

    def _keep(self, buffer: "Any", at: int, end: int) -> int:
        total, shift = self._sum, self.length - at
        end = min(end, _LONGEST - shift)
        while at < end:
            byte = buffer[at]
            if byte <= 42 or byte >= 127:
                break
            if byte == 44:
                self._commas[self.fields] = at + shift
                self.fields += 1
            self._line[at + shift] = byte
            total ^= byte
            at += 1
        self._sum = total
        return at

    def _skip(self, buffer: "Any", at: int, end: int) -> int:
        total = self._sum
        while at < end:
            byte = buffer[at]
            if byte <= 42 or byte >= 127:
                break
            total ^= byte
            at += 1
        self._sum = total
        return at

    def take(self, byte: int) -> int:
        """1 if this byte ends a sentence with the right checksum, -1 if it shows one to be damaged, else 0.

        -2 if what it ends had no address. Such a `$` is more likely a byte of another maker's binary message.
        """
        state = self.state
        if byte == 36:  # $
            result = self._break_off() if state else 0
            self.state = _BODY
            self.kind = self.name = self.length = self.fields = self._sum = 0
            return result
        if not state:
            return 0
        if state == _BODY:
            if byte == 42 and self.length >= _ADDRESS:  # *
                self.state = _FIRST_DIGIT
                return 0
            if 32 <= byte < 127 and byte != 42 and not (self.kind and self.length == _LONGEST):
                self._append(byte)
                return 0
        elif 48 <= byte <= 57 or 97 <= byte | 32 <= 102:
            digit = byte - 48 if byte <= 57 else (byte | 32) - 87
            if state == _FIRST_DIGIT:
                self._sum ^= digit << 4
                self.state = _SECOND_DIGIT
                return 0
            if digit == self._sum:
                self.state = 0
                return 1
        return self._break_off()

    def _break_off(self) -> int:
        self.state = 0
        for k in range(4):
            if k >= self.length or not 65 <= self._line[k] <= 90:
                return -2
        return -1

    def _append(self, byte: int) -> None:
        line, length = self._line, self.length
        self._sum ^= byte
        if length < _LONGEST:
            line[length] = byte
            self.length = length + 1
            if byte == 44:
                self._commas[self.fields] = length
                self.fields += 1
            if length == _ADDRESS - 1:
                self.name = line[2] << 16 | line[3] << 8 | byte
                if (line[0] == 80) == (self.name == _PMTK0):  # P starts a maker's own, such as Garmin's PGRMC
                    self.kind = KINDS.get(self.name, 0)

    def answer(self) -> int:
        """Of an ANSWER: the number of the PMTK command, negative if it failed. 1 for CASIC's version, else 0."""
        self._commas[self.fields] = self.length
        if self.name == _PMTK0:
            if self.fields < 2 or self._line[5] != 48 or self._line[6] != 49:  # PMTK001
                return 0
            return max(self.number(1), 0) * (1 if self._letter(2) == 51 else -1)
        if self.fields < 4 or self._commas[3] + 3 >= self.length:
            return 0
        line, at = self._line, self._commas[3]
        return 1 if line[at + 1] == 83 and line[at + 2] == 87 and line[at + 3] == 61 else 0  # SW=

    def decode(self) -> bool:
        """Fill `values` and `void` from the sentence that just ended. False if it is malformed."""
        kind, values = self.kind, self.values
        if self.fields < _LEAST_FIELDS[kind] or self._commas[0] != _ADDRESS:
            return False
        self._commas[self.fields] = self.length
        self._malformed = self.void = self.listed = False
        self.dimensions, self.satellites = 0, UNKNOWN
        for k in range(SIZE):
            values[k] = UNKNOWN
        if not kind & (VTG | GSA | GLL):
            values[TIME] = self.time(1)
        if kind & (GGA | RMC | GNS):
            self._better = 3
        if kind == GGA:
            quality = self.number(6)
            self.void = quality <= 0 or quality == 6 or quality == 7  # none, dead reckoning, or typed in
            if not self.void:
                self._read_place(quality)
        elif kind == GSA:
            self._read_gsa()
        elif kind == GNS:
            self._read_gns()
        elif kind == GLL:
            self._read_gll()
        elif kind == RMC:
            self.void = self._letter(2) != 65 or self._unmeasured(12)  # A
            if not self.void:
                self._position(3)
                self._velocity(self._knots(7), 8)
        elif kind == VTG:
            self._read_vtg()
        else:
            for k in range(3):
                sigma = self._thousandths(6 + k)
                values[SIGMA + k] = sigma if sigma > 0 else UNKNOWN
        return not self._malformed

    def _read_place(self, quality: int) -> None:
        """From the fields that GGA and GNS share."""
        self._position(2)
        self.satellites = self.number(7)
        values, dilution = self.values, min(self._thousandths(8), 100_000)
        values[ALTITUDE] = self._thousandths(9)
        if dilution > 0:
            values[SIGMA] = values[SIGMA + 1] = (dilution * _RTK_SIGMAS.get(quality, _SIGMA) + 999) // 1000
            values[SIGMA + 2] = 2 * values[SIGMA]

    def _read_gns(self) -> None:
        """Its mode has a letter for each constellation. Further GNSs, with no position, may follow for each."""
        best, at = 0, self._commas[5] + 1
        while at < self._commas[6] and best != 4:
            quality = _QUALITIES.get(self._line[at], 0)
            if quality > best or quality == 4:
                best = quality
            at += 1
        if best and self._commas[2] > self._commas[1] + 1:
            self._read_place(best)

    def _read_gll(self) -> None:
        """It says least, and often has a time of its own, so it counts only while no other gives the position."""
        if self.fields < 6 or self._better:  # or it is from before GLL had a time and a status
            self.kind, self._better = 0, max(self._better - 1, 0)
            return
        self.values[TIME] = self.time(5)
        if self._letter(6) == 65 and not self._unmeasured(7):
            self._position(1)

    def _read_gsa(self) -> None:
        if 50 <= self._letter(2) <= 51:
            self.dimensions = self._letter(2) - 48
            self.listed = self.fields > 14 and self._commas[14] - self._commas[2] > 12  # not twelve empty fields

    def _read_vtg(self) -> None:
        if not self._unmeasured(9):
            speed = self._knots(5)
            if speed == UNKNOWN:
                per_hour = self._thousandths(7)
                speed = (per_hour * 5 + 9) // 18 if 0 <= per_hour < 7_000_000 else UNKNOWN
            self._velocity(speed, 1)

    def _letter(self, field: int) -> int:
        if field > self.fields or self._commas[field] != self._commas[field - 1] + 2:
            return 0
        return self._line[self._commas[field] - 1]

    def _unmeasured(self, field: int) -> bool:
        mode = self._letter(field)
        return mode == 78 or mode == 69 or mode == 77  # N for none, E for estimated, M for manual

    def number(self, field: int, first: int = 0) -> int:
        """The whole part of an unsigned decimal below a million. The rest goes to `_fraction`, in billionths."""
        at = self._commas[field - 1] + 1 + first
        end = self._commas[field]
        if at == end or (at + 1 == end and self._line[at] == 46):  # empty, or a point alone
            return UNKNOWN
        whole = self._fraction = 0
        while at < end:
            digit = self._line[at] - 48
            at += 1
            if digit == -2 and self._read_fraction(at, end):
                break
            if digit < 0 or digit > 9 or whole >= 100_000:
                self._malformed = True
                return UNKNOWN
            whole = whole * 10 + digit
        return whole

    def _read_fraction(self, at: int, end: int) -> bool:
        """False unless there are only digits."""
        fraction, unit = 0, NANO
        while at < end:
            digit = self._line[at] - 48
            if digit < 0 or digit > 9:
                return False
            unit //= 10
            fraction += digit * unit
            at += 1
        self._fraction = fraction
        return True

    def _thousandths(self, field: int) -> int:
        start = self._commas[field - 1] + 1
        sign = self._line[start] if start < self._commas[field] else 0
        whole = self.number(field, 1 if sign == 43 or sign == 45 else 0)
        if whole == UNKNOWN:
            return UNKNOWN
        size = whole * 1000 + (self._fraction + 500_000) // 1_000_000
        return -size if sign == 45 else size

    def time(self, field: int) -> int:
        clock = self.number(field)
        if clock == UNKNOWN:
            return UNKNOWN
        hours, minutes, seconds = clock // 10_000, clock // 100 % 100, clock % 100
        if hours > 23 or minutes > 59 or seconds > 60:
            self._malformed = True
        return (((hours * 60 + minutes) * 60 + seconds) * 1000 + (self._fraction + 500_000) // 1_000_000) % DAY

    def _position(self, field: int) -> None:
        if self._angle(field, LATITUDE):
            self._orient(LATITUDE, self._sign(field + 1, 78, 83))  # N, S
        if self._angle(field + 2, LONGITUDE):
            self._orient(LONGITUDE, self._sign(field + 3, 69, 87))  # E, W

    def _angle(self, field: int, cell: int) -> bool:
        """Its size, from degrees and minutes, written together as dddmm.mmmm. False if there is none."""
        whole = self.number(field)
        if whole == UNKNOWN:
            return False
        minutes = whole % 100
        if minutes > 59:
            self._malformed = True
            return False
        nano = minutes * (NANO // 60) + (minutes * (NANO % 60) + self._fraction + 30) // 60
        self.values[cell] = whole // 100 + nano // NANO
        self.values[cell + 1] = nano % NANO
        return True

    def _sign(self, field: int, positive: int, negative: int) -> int:
        side = self._letter(field)
        return 1 if side == positive else -1 if side == negative else 0

    def _orient(self, cell: int, sign: int) -> None:
        degrees, nano = self.values[cell], self.values[cell + 1]
        limit = 90 if cell == LATITUDE else 180
        if not sign or degrees + (nano > 0) > limit:
            self._malformed = True
        elif sign < 0:
            degrees, nano = -degrees - (nano > 0), -nano % NANO
        elif degrees == limit:  # a place stops short of the pole, and calls 180° east 180° west
            degrees = 89 if cell == LATITUDE else -180
            nano = NANO - 1 if cell == LATITUDE else 0
        self.values[cell], self.values[cell + 1] = degrees, nano

    def _knots(self, field: int) -> int:
        """In mm/s: a knot is 463/900 m/s."""
        speed = self._thousandths(field)
        return (speed * 463 + 450) // 900 if 0 <= speed < 2_300_000 else UNKNOWN

    def _velocity(self, speed: int, field: int) -> None:
        direction = self._thousandths(field)
        if speed != UNKNOWN and -360_000 <= direction <= 360_000:
            self.values[VELOCITY] = course.north(speed, direction)
            self.values[VELOCITY + 1] = course.east(speed, direction)
        elif direction == UNKNOWN and 0 <= speed <= _STANDING:  # receivers give no course at rest
            self.values[VELOCITY] = self.values[VELOCITY + 1] = 0
            if 2 * speed > _STANDING:  # more than a filter allows for unasked
                self.values[SIGMA + 3] = speed
