"""The board's end of a receiver's serial line. Runs on MicroPython and on CPython."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BYTE = 100_000  # a byte's ten bits, in microseconds times hundreds of baud
_SMALL = 64  # the buffer that stm32 falls back to. rp2 and mimxrt before 1.25 fall back to 256


class Queue:
    """Bytes that wait for a line, or for a reader."""

    def __init__(self, size: int) -> None:
        self.count = self._first = self._credit = 0
        self.size, self._ring = size, bytearray(size)

    def put(self, byte: int) -> bool:
        if self.count == self.size:
            return False
        self._ring[(self._first + self.count) % self.size] = byte
        self.count += 1
        return True

    def take(self) -> int:
        byte, self._first = self._ring[self._first], (self._first + 1) % self.size
        self.count -= 1
        return byte

    def due(self, microseconds: int, baud: int) -> int:
        """How many of them a line carries in that much more time, which is at most 50 ms."""
        credit = self._credit + microseconds * (baud // 100)
        count = min(credit // _BYTE, self.count)
        self._credit = credit % _BYTE if count < self.count else 0
        return count


class Uart:
    """With the methods of `machine.UART`. `init` is that of the least kind port."""

    def __init__(self, receiver: "Any", baudrate: int, rxbuf: int) -> None:
        self.overflowed = 0  # bytes that found the buffer full
        self.outgoing = Queue(256)
        self._receiver, self._noise = receiver, 0
        self.init(baudrate, rxbuf)

    def __repr__(self) -> str:
        return f"UART(0, baudrate={self.baudrate}, bits=8, timeout=0, rxbuf={self._incoming.size})"

    def init(self, baudrate: int = 9600, rxbuf: int = _SMALL, **_others: "Any") -> None:
        """It makes a new buffer, whatever the size."""
        self._incoming = Queue(rxbuf)
        self.baudrate, self.open = baudrate, True

    def deinit(self) -> None:
        self.open = False

    def any(self) -> int:
        return self._incoming.count

    def readinto(self, buffer: "Any", limit: int = 0x3FFFFFFF) -> "int | None":
        incoming = self._incoming
        count = min(incoming.count, len(buffer), limit)
        for k in range(count):
            buffer[k] = incoming.take()
        return count or None

    def write(self, data: "Any") -> "int | None":
        count = 0
        while count < len(data) and self.outgoing.put(data[count]):
            count += 1
        return count or None

    def flush(self) -> None:
        """No time passes here, so what waits is there at once."""
        self._receiver.hear(self.outgoing.count)

    def arrive(self, byte: int, baud: int) -> None:
        """At a wrong rate it is noise. To a UART ten times as fast it is breaks, which rp2 drops."""
        if baud != self.baudrate:
            self._noise = (self._noise * 151 + byte * 73 + 1) & 0xFFFF
            byte = self._noise >> 5 & 255
        if self.open and self.baudrate < 10 * baud and not self._incoming.put(byte):
            self.overflowed += 1
