"""Frames out to a stream and in from one, without blocking and without allocating."""

import select

from micropython import const

from kinf_shared import wire
from kinf_shared.wire import PACKET
from ukinf.runtime.clock import ticks_diff, ticks_us
from ukinf.runtime.engine import Engine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKETS_AT_ONCE = const(16)
_BYTES_AT_ONCE = const(16)
_PATIENCE = const(8)  # flushes in a row that write nothing, after which the host is taken to have stopped reading
_BLOCKED = const(100_000)  # microseconds in one write, which mean the same
_ready = any  # of what a poller yields. A builtin's own name is slow to find


def _fill_crc_tables(low: "Any", high: "Any") -> None:
    for index in range(256):
        crc = index
        for _ in range(8):
            crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
        low[index], high[index] = crc & 0xFFFF, crc >> 16


def _poller(stream: "Any", event: int) -> "Any":
    """A function of a timeout. What it returns yields once if the stream is ready, and else not at all."""
    poller: Any = select.poll()
    poller.register(stream, event)
    poller.ipoll(0)  # only its first call allocates
    return poller.ipoll


class Frame:
    """A frame to send, whose payload is `count` bytes from `start` in the filter's buffer. Made once, and refilled."""

    def __init__(self, kind: int, start: int = 0, count: int = 0) -> None:
        self.kind, self.start = kind, start
        self.number = self.ticks = 0
        self.resize(count)

    def resize(self, count: int) -> None:
        self.count, self.size = count, wire.frame_size(count)


class Outbox:
    """Frames waiting in a field of the filter's buffer. `flush` writes them all, however long that takes."""

    def __init__(self, engine: Engine, stream: "Any", field: str = "outbox") -> None:
        memory = engine.memory
        _fill_crc_tables(memory.field("crc_low"), memory.field("crc_high"))
        self._raw, self._write = memory.raw, stream.write
        self._encode, self._encode_handle = engine.bind("encode")
        self._first = self._end = memory.offsets[field]
        self._last = self._first + len(memory.field(field))
        self.waiting = 0  # bytes, which lie just before `_end`

    def room(self) -> int:
        return self._last - self._end

    def send(self, frame: Frame) -> bool:
        """Queue a frame. False if there is no room for it."""
        if self._end + frame.size > self._last:
            return False
        self._end = self._encode(
            self._encode_handle, self._end, frame.kind, frame.number, frame.ticks, frame.start, frame.count
        )
        if self._end < 0:
            self.clear()
            raise TypeError("the kernel takes only small ints")
        self.waiting += frame.size
        return True

    def clear(self) -> None:
        self._end, self.waiting = self._first, 0

    def _sent(self, until: int) -> None:
        self.waiting = self._end - until
        if not self.waiting:
            self._end = self._first

    def flush(self) -> bool:
        """Returns whether a further call soon would carry more."""
        while self.waiting:
            at = self._end - self.waiting
            self._sent(at + (self._write(self._raw, at, self.waiting) or 0))
        return False


class UsbOutbox(Outbox):
    """A USB port says "writable" with one byte free, and then blocks a longer write for up to half a second.

    Its buffer empties by whole packets, so if only whole packets are written, "writable" means that one fits.
    """

    def __init__(self, engine: Engine, stream: "Any") -> None:
        super().__init__(engine, stream)
        self._writable = _poller(stream, select.POLLOUT)
        self._pad, self._pad_handle = engine.bind("pad")
        self._refusals = 0

    def flush(self) -> bool:
        at, packets = self._end - self.waiting, 0
        while at < self._end and packets < _PACKETS_AT_ONCE and _ready(self._writable(0)):
            size = PACKET if self._end - at >= PACKET else self._fill_packet(at)
            at += self._write(self._raw, at, size) or 0
            packets += 1
        self._sent(at)
        self._refusals = 0 if packets else self._refusals + (self._refusals < _PATIENCE)
        return self.waiting > 0 and self._refusals < _PATIENCE

    def _fill_packet(self, start: int) -> int:
        """Pad the last packet, and return its size."""
        end = start + PACKET if start + PACKET < self._last else self._last
        self._pad(self._pad_handle, self._end, end)
        self._end = end
        return end - start


class UartOutbox(Outbox):
    """Some ports' UARTs always say "writable", and then block. So writes are held to the line's own speed.

    `queue` is how many bytes the port is known to take at once. A write that blocks all the same met a USB host
    that does not read, and the next waits until that host's lease is over.
    """

    def __init__(self, engine: Engine, stream: "Any", baud: int, queue: int = 0) -> None:
        super().__init__(engine, stream)
        self._byte_time = 10_000_000 // baud + 1
        self._piece = queue or max(1, min(64, 1000 // self._byte_time))  # a millisecond's worth
        self._written_at, self._busy_for = ticks_us(), 0

    def flush(self) -> bool:
        now, at = ticks_us(), self._end - self.waiting
        if self.waiting and not 0 <= ticks_diff(now, self._written_at) < self._busy_for:
            written = self._write(self._raw, at, self.waiting if self.waiting < self._piece else self._piece) or 0
            self._written_at, self._busy_for = now, written * self._byte_time
            if ticks_diff(ticks_us(), now) > _BLOCKED + self._busy_for:
                self._busy_for = 1000 * wire.LEASE
            self._sent(at + written)
        return self.waiting > 0


class Inbox:
    """A received frame lies in `frame`: its header, then its payload."""

    def __init__(self, engine: Engine, stream: "Any") -> None:
        self._stream, self._readable = stream, _poller(stream, select.POLLIN)
        self._decode, self._decode_handle = engine.bind("decode")
        self._start, self.frame = engine.memory.offsets["inbox"], engine.memory.field("inbox")
        self.received = -1  # bytes since START; -1 outside a frame
        self._byte = bytearray(1)

    def number(self) -> int:
        return self.frame[1] | self.frame[2] << 8 | self.frame[3] << 16

    def receive(self) -> int:
        """Read a little of what has come. Gives the payload's size when a whole, intact frame has, and else -1."""
        for _ in range(_BYTES_AT_ONCE):
            if not _ready(self._readable(0)) or not self._stream.readinto(self._byte):
                break
            byte, count = self._byte[0], self.received
            if byte == wire.START:
                self.received = 0
            elif byte == wire.STOP and count > 0:
                self.received = -1
                return self._decode(self._decode_handle, self._start, count)
            elif 0 <= count < len(self.frame):
                self.frame[count] = byte
                self.received = count + 1
        return -1

    def wait_for(self, payload: int) -> bool:
        """Block for one frame with a payload of this size, which is far quicker than `receive`."""
        size = wire.frame_size(payload)
        self._stream.readinto(self._byte)
        if self._byte[0] != wire.START:
            return False
        self._stream.readinto(self.frame, size - 1)
        return self._decode(self._decode_handle, self._start, size - 2) == payload
