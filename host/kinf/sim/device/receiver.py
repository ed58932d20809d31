"""A GNSS receiver on a serial line, which plays a file from `kinf.simulate.receiver`. Runs on MicroPython."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The file is records of one size: seconds and microseconds in three bytes each, the length of each part
# in one, and then the parts.
RECORD = 640
PARTS = (0xF004, 0xF000, 0xF005, 0xF007, 0xF003, 0x0107)  # UBX's names for RMC, GGA, VTG, GST, GSV and NAV-PVT
HEADER = 6 + len(PARTS)

_NAV_PVT = PARTS[-1]
_PRT, _MSG, _RATE, _NAV5, _VALSET = 0x00, 0x01, 0x08, 0x24, 0x8A
_UBX, _NMEA = 1, 2
_QUEUE = 1024
_BYTE = 100_000  # a byte's ten bits, in microseconds times hundreds of baud


class Uart:
    """The board's end of the line, with the methods of `machine.UART`."""

    def __init__(self, receiver: "Receiver", baudrate: int, rxbuf: int) -> None:
        self.baudrate = baudrate
        self.overflowed = 0  # bytes that found the buffer full
        self._receiver = receiver
        self._ring = bytearray(rxbuf)
        self._first = self._count = 0

    def init(self, baudrate: int = 0, rxbuf: int = 0, **_others: "Any") -> None:
        self.baudrate = baudrate or self.baudrate
        if rxbuf:
            self._ring, self._first, self._count = bytearray(rxbuf), 0, 0

    def deinit(self) -> None:
        pass

    def any(self) -> int:
        return self._count

    def readinto(self, buffer: "Any", limit: int = 0x3FFFFFFF) -> "int | None":
        ring, first, size = self._ring, self._first, len(self._ring)
        count = min(self._count, len(buffer), limit)
        for k in range(count):
            buffer[k] = ring[(first + k) % size]
        self._first, self._count = (first + count) % size, self._count - count
        return count or None

    def write(self, data: "Any") -> int:
        if self.baudrate == self._receiver.baud:
            self._receiver.hear(bytes(data))
        return len(data)

    def flush(self) -> None:
        """Writes take no time here, so there is nothing to wait for."""

    def arrive(self, queue: bytearray, first: int, count: int) -> None:
        ring, size, end = self._ring, len(self._ring), self._first + self._count
        kept, garbled = min(count, size - self._count), self.baudrate != self._receiver.baud
        for k in range(kept):
            byte = queue[(first + k) % _QUEUE]
            ring[(end + k) % size] = (byte * 73 + (first + k) * 151 >> 1) & 255 if garbled else byte
        self._count += kept
        self.overflowed += count - kept


def _checksum(body: bytes) -> bytes:
    return bytes((sum(body) & 255, sum(byte * (len(body) - k) for k, byte in enumerate(body)) & 255))


class Receiver:
    """A u-blox of generation 6 lacks NAV-PVT; up to 8 they lack CFG-VALSET; 10 has nothing else."""

    def __init__(self, path: str, kind: str = "u-blox", baud: int = 9600, generation: int = 10) -> None:
        if kind not in ("u-blox", "nmea"):
            raise ValueError("kind must be u-blox or nmea")
        self.baud = baud
        self.period = 1000  # milliseconds, as set up. The file decides when fixes come
        self.dynamics = 0
        self.skipped = 0  # epochs that found the line still busy
        self._generation = generation if kind == "u-blox" else 0
        self._protocols = _UBX | _NMEA
        self._enabled = {part: part != _NAV_PVT for part in PARTS}
        self._uart = Uart(self, baud, 256)
        self._heard = b""
        self._queue = bytearray(_QUEUE)
        self._first = self._count = self._credit = 0
        self._file = open(path, "rb")
        self._record = bytearray(RECORD)
        self._seconds = self._microseconds = self._due_seconds = self._due_microseconds = 0
        self._load()

    def uart(self, baudrate: int, rxbuf: int = 256) -> Uart:
        self._uart = Uart(self, baudrate, rxbuf)
        return self._uart

    def advance(self, microseconds: int) -> None:
        while True:
            wait = min(self._due_seconds - self._seconds, 2) * 1_000_000 + self._due_microseconds - self._microseconds
            if wait <= 0:
                self._start_epoch()
                self._load()
                continue
            if microseconds <= 0:
                return
            step = min(microseconds, wait, 50_000)
            microseconds -= step
            self._microseconds += step
            if self._microseconds >= 1_000_000:
                self._seconds, self._microseconds = self._seconds + 1, self._microseconds - 1_000_000
            if self._count:
                self._transmit(step)

    def _load(self) -> None:
        record = self._record
        if self._file.readinto(record) == RECORD:
            self._due_seconds = record[0] | record[1] << 8 | record[2] << 16
            self._due_microseconds = record[3] | record[4] << 8 | record[5] << 16
        else:
            self._due_seconds = 0x3FFFFFFF

    def _start_epoch(self) -> None:
        if self._count > 64:  # more than a few answers
            self.skipped += 1
            return
        at = HEADER
        for k in range(len(PARTS)):
            part, length = PARTS[k], self._record[6 + k]
            if self._enabled[part] and self._protocols & (_UBX if part == _NAV_PVT else _NMEA):
                self._enqueue(self._record, at, length)
            at += length

    def _enqueue(self, source: "Any", at: int, count: int) -> None:
        if self._count + count <= _QUEUE:
            queue, end = self._queue, self._first + self._count
            for k in range(count):
                queue[(end + k) % _QUEUE] = source[at + k]
            self._count += count

    def _transmit(self, microseconds: int) -> None:
        credit = self._credit + microseconds * (self.baud // 100)
        count = min(credit // _BYTE, self._count)
        self._uart.arrive(self._queue, self._first, count)
        self._first, self._count = (self._first + count) % _QUEUE, self._count - count
        self._credit = credit % _BYTE if self._count else 0

    def hear(self, data: bytes) -> None:
        """Bytes from the board."""
        heard = self._heard + data if self._generation else b""
        while len(heard) >= 8:
            if heard[:2] != b"\xb5\x62":
                heard = heard[1:]
                continue
            end = 6 + (heard[4] | heard[5] << 8)
            if len(heard) < end + 2:
                break
            if heard[2] == 6 and _checksum(heard[2:end]) == heard[end : end + 2]:
                self._answer(5, int(self._obey(heard[3], heard[6:end])), heard[2:4])
            heard = heard[end + 2 :]
        self._heard = heard

    def _answer(self, group: int, number: int, payload: bytes) -> None:
        body = struct.pack("<BBH", group, number, len(payload)) + payload
        self._enqueue(b"\xb5\x62" + body + _checksum(body), 0, len(body) + 4)

    def _obey(self, number: int, payload: bytes) -> bool:
        if number == _VALSET:
            return self._generation >= 9 and payload[:2] == b"\x00\x01" and self._set_keys(payload[4:])
        if self._generation >= 10:
            return False
        if number == _PRT and not payload:
            self._answer(6, _PRT, struct.pack("<IIIHHI", 1, 0x08C0, self.baud, 7, self._protocols, 0))
        elif number == _PRT and len(payload) == 20 and payload[0] == 1:
            self.baud, _, self._protocols = struct.unpack("<IHH", payload[8:16])
        elif number == _MSG and len(payload) == 3 and (payload[0] == 0xF0 or self._generation > 6):
            self._enabled[payload[0] << 8 | payload[1]] = payload[2] > 0
        elif number == _RATE and len(payload) == 6:
            period = payload[0] | payload[1] << 8
            if period < (200 if self._generation == 6 else 50):
                return False
            self.period = period
        elif number == _NAV5 and len(payload) == 36:
            self.dynamics = payload[2] if payload[0] & 1 else self.dynamics
        else:
            return False
        return True

    def _set_keys(self, items: bytes) -> bool:
        """All of them, or none."""
        keys = {
            0x40520001: self.baud,
            0x30210001: self.period,
            0x30210002: 1,
            0x20110021: self.dynamics,
            0x20910007: int(self._enabled[_NAV_PVT]),
            0x10740001: self._protocols & _UBX,
            0x10740002: self._protocols >> 1 & 1,
        }
        while items:
            key = int.from_bytes(items[:4], "little")
            if key not in keys:
                return False
            end = 4 + (1, 1, 2, 4)[(key >> 28) - 1]
            keys[key], items = int.from_bytes(items[4:end], "little"), items[end:]
        self.baud, self.period, self.dynamics = keys[0x40520001], keys[0x30210001], keys[0x20110021]
        self._enabled[_NAV_PVT] = keys[0x20910007] > 0
        self._protocols = keys[0x10740001] * _UBX | keys[0x10740002] * _NMEA
        return True
