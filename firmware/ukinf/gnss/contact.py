"""Finds a receiver and sets it up, a little at each call, and does both again whenever it is lost.

A script is steps, and a step is a command, the answer that `Parser.answer` gives when it is accepted, and a role.
"""

import micropython
from micropython import const

from ukinf.gnss.ubx import CFG_PRT
from ukinf.runtime.clock import ticks_diff, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Roles. Any greater number is a baud rate, to which the step switches the line.
NEEDED = const(0)  # a refusal ends the script
OPTIONAL = const(1)  # it goes on whatever comes
ENOUGH = const(2)  # once accepted, it makes the next three steps needless
LAST = const(3)  # once accepted, the set-up is complete. What follows is second best

BAUDS = (9600, 38400, 115200, 57600, 230400, 460800, 4800, 19200)
_LISTEN = const(1_200_000)  # microseconds at each baud rate: a receiver speaks every second
_PATIENCE = const(2_000_000)  # for an answer, and then `_LISTEN` more. An M10 can take over 1.2 s for its first
_SWITCH = const(150_000)  # for a receiver to change its baud rate
_STALL = const(100_000)  # the most that one call counts: after a stall, what is awaited may lie unread
_LOST = const(3)  # seconds without a message
_ATTEMPTS = const(3)  # at a set-up that breaks off, after which the receiver is used as it is
_AGAIN = const(10)  # seconds until a set-up that was unanswered or refused is tried again
_LEAST_BUFFER = const(256)  # bytes. An ESP32 needs more than its FIFO


def seal(frame: bytearray) -> None:
    """Fill in a UBX frame's checksum."""
    a = b = 0
    for k in range(2, len(frame) - 2):
        a = (a + frame[k]) & 255
        b = (b + a) & 255
    frame[-2], frame[-1] = a, b


def _keep(port: bytearray, frame: bytearray) -> None:
    """Have a CFG-PRT leave as they are all the port's settings but its baud rate and its output."""
    for k in range(20):
        if not (8 <= k < 12 or 14 <= k < 16):
            frame[6 + k] = port[k]
    seal(frame)


def _set_baud(uart: "Any", baud: int, rxbuf: int) -> bool:
    """Without `rxbuf`, stm32, and rp2 and mimxrt before 1.25, fall back to a small buffer.

    Those also make the buffer anew, and are left half set up if they cannot. So a locked heap is opened for them.
    """
    micropython.heap_lock()
    depth = micropython.heap_unlock()
    for _ in range(depth):
        micropython.heap_unlock()
    try:
        try:
            uart.init(baudrate=baud, rxbuf=rxbuf)
        except MemoryError:  # no room for two buffers, so the old one is given up first
            uart.init(baudrate=baud, rxbuf=_LEAST_BUFFER)
            uart.init(baudrate=baud, rxbuf=rxbuf)
    except MemoryError:
        return False
    finally:
        for _ in range(depth):
            micropython.heap_lock()
    return True


class Contact:
    """The caller feeds `parser` from `uart`. It calls `work` often while `busy`, and `check` once a second.

    `baud` is the UART's, or 0 if that is not known. With no `scripts` it only listens.
    """

    def __init__(self, uart: "Any", parser: "Any", rxbuf: int, baud: int, scripts: "Any" = None) -> None:
        self.baud = baud
        self.busy = True
        self.missing = False  # whether a whole search has found nothing
        self.complete = False  # whether the receiver accepted all of the last set-up
        self._uart, self._parser, self._rxbuf, self._scripts = uart, parser, rxbuf, scripts
        self._bauds, self._byte = list(BAUDS), bytearray(1)
        self.script: Any = None  # None during a search
        self._step = self._sent = self._quiet = self._calm = self._messages = 0
        self._repeated = self._trimmed = False
        self._attempts, self._grace, self._at = _ATTEMPTS, 2, ticks_us()
        self._search(0 if baud == BAUDS[0] else -1)

    def expect(self, baud: int) -> None:
        """Have searches try this rate second."""
        bauds = self._bauds
        if baud not in bauds:
            bauds.append(baud)
        k = bauds.index(baud)
        if k:
            bauds[k], bauds[1] = bauds[1], baud

    def work(self, now: int) -> bool:
        """True if it has more to write."""
        elapsed, self._at = ticks_diff(now, self._at), now
        self._left -= elapsed if 0 <= elapsed < _STALL else _STALL
        if self.script is None:
            self._listen()
        elif self._sent < len(self.script[self._step][0]):
            self._write(self.script[self._step][0])
            return True
        else:
            self._await(self._parser.answer)
        return False

    def check(self) -> None:
        """A receiver that lists satellites again has lost its settings, though its baud rate may be the same."""
        parser = self._parser
        if self.busy:
            return
        self._quiet = self._quiet + 1 if parser.messages == self._messages else 0
        self._messages, self._calm = parser.messages, min(self._calm + 1, 99)
        if self._quiet >= _LOST:
            self._attempts, self._grace = _ATTEMPTS, 2
            parser.forget()
            self._search(0)
        elif self._trimmed and parser.lists_satellites and self._calm > self._grace:
            self._attempts, self._grace = _ATTEMPTS, min(2 * self._grace, 64)
            self._found()
        elif not self._trimmed and self._calm == _AGAIN:
            self._found()
        parser.lists_satellites = False

    def _wait(self, microseconds: int) -> None:
        parser = self._parser
        self._left, self._messages, self._errors = microseconds, parser.messages, parser.errors

    def _tune(self, baud: int) -> None:
        """What came at a wrong rate does not count as damage."""
        if baud != self.baud:
            self.baud = baud if _set_baud(self._uart, baud, self._rxbuf) else 0
            self._parser.errors = self._errors
            self._parser.forget()

    def _search(self, first: int) -> None:
        """From that place among the rates. -1 stands for the one that the UART has."""
        self.busy, self.script = True, None
        self._bytes, self._errors = self._parser.bytes, self._parser.errors
        self._try(first)

    def _try(self, place: int) -> None:
        self._place = place
        if place >= 0:
            self._tune(self._bauds[place])
        self._wait(_LISTEN)

    def _listen(self) -> None:
        """On a silent line it waits at 9600 baud, where any other rate makes noise. A fast UART may hear none."""
        if self._parser.messages != self._messages:
            self._found()
        elif self._left <= 0:
            noisy = self._parser.bytes != self._bytes
            if self._place + 1 < (len(self._bauds) if noisy else 0 if self.missing else 3):
                self._try(self._place + 1)
            else:
                self.missing, self._parser.errors = True, self._errors
                self._search(0)

    def _found(self) -> None:
        self.missing = self.complete = self._trimmed = False
        if self.baud:
            self.expect(self.baud)
        if self._scripts is None or not self._attempts:
            self._rest()
        else:
            self._attempts -= 1
            self.busy, self.script = True, self._scripts[0]
            self._begin(0)

    def _rest(self) -> None:
        self.busy, self._quiet, self._calm = False, 0, 0

    def _begin(self, step: int) -> None:
        self._step, self._repeated = step, False
        self._sent = self._parser.answer = 0
        if step >= len(self.script):
            self._trimmed = True
            self._rest()
        elif self.script[step][1] == CFG_PRT and step and self._parser.port[0]:  # a UART's settings have come
            _keep(self._parser.port, self.script[step][0])

    def _write(self, command: bytes) -> None:
        """About a millisecond's worth, because stm32 returns only when it has gone."""
        for _ in range(min(len(command) - self._sent, 1 + self.baud // 19200, 8)):
            self._byte[0] = command[self._sent]
            self._sent += self._uart.write(self._byte) or 0
        self._wait(_SWITCH if self.script[self._step][2] > LAST else _LISTEN if self._repeated else _PATIENCE)

    def _await(self, answer: int) -> None:
        _, wanted, role = self.script[self._step]
        if answer and not wanted and answer in self._scripts:
            self.script = self._scripts[answer]
            self._begin(0)
        elif answer and answer == -wanted:
            self._on_refusal(role)
        elif answer and answer == wanted and role <= LAST:
            self.complete = role == LAST
            self._begin(len(self.script) if role == LAST else self._step + (4 if role == ENOUGH else 1))
        elif self._left <= 0:
            self._on_silence(wanted, role)

    def _on_refusal(self, role: int) -> None:
        if OPTIONAL <= role <= LAST:
            self._begin(self._step + 1)
        else:
            self._rest()

    def _on_silence(self, wanted: int, role: int) -> None:
        if role > LAST:
            self._tune(role)
        if role > LAST or role == OPTIONAL:
            self._begin(self._step + 1)
        elif not self._repeated:
            self._sent, self._repeated = 0, True
        elif not wanted and self._parser.messages != self._messages:  # another make, or no wire to its RX
            self._rest()
        else:
            self._search(-1)
