"""Puts a filter's steps into frames: enough for the host to repeat each one in float64."""

from micropython import const

from kinf_shared import health, layout, wire
from ukinf.link.frames import Frame, Outbox
from ukinf.runtime.clock import ticks_diff, ticks_us
from ukinf.runtime.counters import count
from ukinf.runtime.filter import Filter

_SNAPSHOT_EVERY = const(256)  # steps; the host can take up its comparison again at each
_CHUNK_ROOM = wire.frame_size(0) + wire.frame_size(wire.CHUNK)
_HEALTH_EVERY = const(1_000_000)  # microseconds


class Reporter:
    """Silent until `announce`. Samples that find no room are counted in the health counter `losses`."""

    def __init__(self, f: Filter, outbox: Outbox, losses: int = health.DROPPED) -> None:
        engine = f._engine
        starts, offsets = engine.memory.starts, engine.memory.offsets
        self._engine, self.outbox, self._losses = engine, outbox, losses
        self._sigmas, self._sigmas_handle = engine.bind("sigmas")
        self._raw, self.health = engine.memory.raw, engine.memory.field("health")
        self._hello, self._chunk = Frame(wire.HELLO), Frame(wire.DESCRIPTION, offsets["chunk"])
        self._sample = Frame(wire.SAMPLE, starts[layout.INPUT], starts[layout.STATE] - starts[layout.INPUT])
        self._snapshot = Frame(wire.SNAPSHOT, starts[layout.OUTPUT], starts[layout.SCRATCH] - starts[layout.OUTPUT])
        self._counters = Frame(wire.HEALTH, offsets["health"], 4 * len(health.NAMES))
        self._number = self._snapshot_due = 0
        self._resets = engine.resets
        self.listening = self.describing = False
        self._described = 0
        self._health_at = ticks_us()

    def announce(self) -> None:
        """Send the description, in pieces, and then a snapshot."""
        self.describing, self._described = True, 0

    def quiet(self) -> None:
        self.listening = self.describing = False
        self.outbox.clear()

    def sample(self) -> None:
        if self._resets != self._engine.resets:  # a new run: the host sees the number fall, and waits for a snapshot
            self._resets, self._number = self._engine.resets, 0
            self._send_snapshot()
            return
        number = self._number
        self._number = (number + 1) & wire.NUMBER_MASK
        if self.listening:
            self._sigmas(self._sigmas_handle)
            sample = self._sample
            sample.number, sample.ticks = number, ticks_us() & wire.TICKS_MASK
            if not self.outbox.send(sample):
                count(self.health, self._losses)
            self._snapshot_due -= 1
            if self._snapshot_due <= 0:
                self._send_snapshot()

    def _send_snapshot(self) -> None:
        """One that finds no room stays due."""
        self._snapshot.number = self._number
        self._snapshot_due = _SNAPSHOT_EVERY if self.listening and self.outbox.send(self._snapshot) else 0

    def poll(self) -> bool:
        """Queue what is due besides samples, and write what the stream takes. True if more can go soon."""
        outbox = self.outbox
        if self.describing and outbox.room() >= _CHUNK_ROOM:
            self._describe()
        if self.listening and not 0 <= ticks_diff(ticks_us(), self._health_at) < _HEALTH_EVERY:
            self._send_health()
        if outbox.waiting and outbox.flush():
            return True
        return self.describing and not outbox.waiting

    def _send_health(self) -> None:
        self._counters.number = self._number
        if self.outbox.send(self._counters):
            self._health_at = ticks_us()

    def _send_hello(self) -> None:
        engine, hello = self._engine, self._hello
        hello.number, hello.ticks = len(engine.description) << 4 | engine.memory.width, engine.identity
        self.outbox.send(hello)

    def _describe(self) -> None:
        description, chunk = self._engine.description, self._chunk
        if not self._described:
            self._send_hello()
        chunk.number, chunk.ticks = self._described, self._engine.identity
        chunk.resize(min(wire.CHUNK, len(description) - chunk.number))
        for k in range(chunk.count):
            self._raw[chunk.start + k] = description[chunk.number + k]
        self.outbox.send(chunk)
        self._described += chunk.count
        if self._described == len(description):
            self.describing, self.listening = False, True
            self._send_snapshot()
