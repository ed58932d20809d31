"""The REPL's port of an ESP32-S3 or C3 with stock firmware, on the simulated clock. Runs on MicroPython.

It follows `mphalport.c` and `uart.c` of MicroPython's esp32 port, and `mp_usbd_cdc.c`. All output also goes to UART0,
whose writer sleeps until the next tick of FreeRTOS whenever the queue is full. A poll always says "writable".
This module stands in for `sys`, as far as the link uses it.
"""

import io
import sys

from world import WORLD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_QUEUE = 128  # bytes
_BYTE = 87  # microseconds, at 115200 baud
_TICK = 10_000
_USB_TIMEOUT = 500_000
_POLL, _WRITABLE = 3, 4


class Console(io.IOBase):
    def __init__(self) -> None:
        self.buffer = self
        self.unread = False  # whether a host holds the port open, and has let its buffers fill
        self._write: Any = sys.stdout.buffer.write
        self._backlog, self._looked = 0, WORLD.ticks  # microseconds that UART0 needs for what it holds

    def ioctl(self, request: int, events: int) -> int:
        return events & _WRITABLE if request == _POLL else -1

    def _queue(self, count: int) -> int:
        """Returns how many bytes found no room."""
        self._backlog = max(0, self._backlog - ((WORLD.ticks - self._looked) & 0x3FFFFFFF))
        taken = min(count, (_QUEUE * _BYTE - self._backlog) // _BYTE)
        self._backlog, self._looked = self._backlog + taken * _BYTE, WORLD.ticks
        return count - taken

    def write(self, data: "Any", start: int, count: int) -> int:  # type: ignore[override]
        left = self._queue(count)
        while left:
            WORLD.advance(_TICK - WORLD.ticks % _TICK)
            left = self._queue(left)
        if self.unread:
            WORLD.advance(_USB_TIMEOUT)
        else:
            self._write(data, start, count)
        return count


platform, stdin, stdout = "esp32", sys.stdin, Console()
