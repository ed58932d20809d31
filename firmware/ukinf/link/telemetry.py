"""The board's end of the link to the host."""

import sys

from kinf_shared import health, wire
from ukinf.link.frames import Frame, Inbox, UartOutbox, UsbOutbox
from ukinf.link.reporter import Reporter
from ukinf.link.retune import Retuner
from ukinf.runtime.filter import Filter


class Telemetry:
    """Call `send()` after each `step()`. Nothing goes out until a host asks, and no call waits for the host.

    It uses the REPL's port unless given a stream. Give `baud` if the line is a UART.
    """

    def __init__(self, f: Filter, stream: object = None, baud: int = 0) -> None:
        engine, output = f._engine, stream or sys.stdout.buffer
        self.reporter = Reporter(f, UartOutbox(engine, output, baud) if baud else UsbOutbox(engine, output))
        self._inbox, self._retuner = Inbox(engine, stream or sys.stdin.buffer), Retuner(engine)
        self._answer, self._answering = Frame(wire.ANSWER), False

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
        if self._answering:
            self._answering = not reporter.outbox.send(self._answer)
        return reporter.poll() or inbox.received >= 0

    def _obey(self, kind: int, size: int) -> None:
        if kind == wire.DESCRIBE and not self.reporter.describing:
            self.reporter.announce()
        elif kind == wire.QUIET:
            self.reporter.quiet()
        elif wire.OFFER <= kind <= wire.APPLY:
            outcome = self._retuner.take(kind, self._inbox.number(), self._inbox.frame, size)
            self._answer.number, self._answer.ticks, self._answering = self._retuner.received, outcome, True
            if kind == wire.APPLY and outcome != wire.REJECTED:
                self.reporter.announce()
