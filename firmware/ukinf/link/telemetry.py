"""The board's end of the link to the host."""

import sys
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]  # the host's time, however fast a simulation runs

from micropython import const

from kinf_shared import health, wire
from ukinf.link.frames import Frame, Inbox, Outbox, UartOutbox, UsbOutbox
from ukinf.link.reporter import Reporter
from ukinf.link.retune import Retuner
from ukinf.runtime.engine import Engine
from ukinf.runtime.filter import Filter

# Most ESP32 builds copy all that is printed to UART0, even with the REPL on USB. That blocks once its queue of
# 128 bytes is full, and the port says "writable" whatever happens.
_ESP32_BAUD = const(115_200)
_ESP32_QUEUE = const(120)


def _outbox(engine: Engine, stream: object, baud: int) -> Outbox:
    if stream is None and sys.platform == "esp32":
        return UartOutbox(engine, sys.stdout.buffer, baud or _ESP32_BAUD, _ESP32_QUEUE)
    output = stream or sys.stdout.buffer
    return UartOutbox(engine, output, baud) if baud else UsbOutbox(engine, output)


class Telemetry:
    """Call `send()` after each `step()`. Nothing goes out until a host asks, and no call waits for the host.

    It uses the REPL's port unless given a stream. Give `baud` if the line is a UART.
    """

    def __init__(self, f: Filter, stream: object = None, baud: int = 0) -> None:
        engine = f._engine
        self.reporter = Reporter(f, _outbox(engine, stream, baud))
        self._inbox, self._retuner = Inbox(engine, stream or sys.stdin.buffer), Retuner(engine)
        self._answer, self._answering = Frame(wire.ANSWER), False
        self._lease = self._heard = 0  # milliseconds for which the host may be silent, if it said; its last frame

    @property
    def dropped(self) -> int:
        """Samples that the link had no room for."""
        return self.reporter.health[health.DROPPED]

    def send(self) -> None:
        """Report the step just made. If the link is too slow for it, it is dropped and counted."""
        self.reporter.sample()
        self.poll()

    def poll(self) -> bool:
        """Keep the link moving, as `send` does too. Returns whether a further call soon would carry more."""
        inbox, reporter = self._inbox, self.reporter
        size = inbox.receive()
        if size >= 0:
            self._obey(inbox.frame[0], size)
        elif self._lease and not 0 <= ticks_diff(ticks_ms(), self._heard) < self._lease:
            self._fall_quiet()
        if self._answering:
            self._answering = not reporter.outbox.send(self._answer)
        return reporter.poll() or inbox.received >= 0

    def _obey(self, kind: int, size: int) -> None:
        self._heard = ticks_ms()
        if kind == wire.DESCRIBE or kind == wire.STAY:  # a tuple would allocate
            self._lease = self._inbox.number()
            if not (self.reporter.describing or (self.reporter.listening and kind == wire.STAY)):
                self.reporter.announce()
        elif kind == wire.QUIET:
            self._fall_quiet()
        elif wire.OFFER <= kind <= wire.APPLY:
            self._retune(kind, size)

    def _retune(self, kind: int, size: int) -> None:
        outcome = self._retuner.take(kind, self._inbox.number(), self._inbox.frame, size)
        self._answer.number, self._answer.ticks, self._answering = self._retuner.received, outcome, True
        if kind == wire.APPLY and outcome != wire.REJECTED and (self.reporter.listening or self.reporter.describing):
            self.reporter.announce()

    def _fall_quiet(self) -> None:
        self._lease = 0
        self._retuner.abandon()
        self.reporter.quiet()
