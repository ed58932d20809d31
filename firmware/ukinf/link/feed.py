"""Steps the filter on inputs that the host sends: `kinf replay`, and the known-answer test of `kinf flash`."""

import sys

from kinf_shared import layout, wire
from ukinf.link.frames import Inbox, Outbox
from ukinf.link.reporter import Reporter
from ukinf.runtime.filter import load
from ukinf.runtime.forever import forever


def serve() -> None:
    f = load()
    memory = f._engine.memory
    reporter, inbox = Reporter(f, Outbox(f._engine, sys.stdout.buffer)), Inbox(f._engine, sys.stdin.buffer)
    inputs = memoryview(memory.raw)[memory.starts[layout.INPUT] : memory.starts[layout.OUTPUT]]
    received = inbox.frame[wire.HEADER_SIZE : wire.HEADER_SIZE + len(inputs)]
    reporter.announce()
    while reporter.describing:
        reporter.poll()

    def turn() -> None:
        if not inbox.wait_for(len(inputs)):
            raise OSError("a frame from the host was damaged")
        inputs[:] = received
        f.step()
        reporter.sample()
        reporter.outbox.flush()

    forever(turn)
