"""What a flashed board runs at power-up: sensors, filter, the user's hook and telemetry, on time.

The interpreter costs far more than the filter does, so code that runs often, here and in the parts, keeps three rules:

- A function's locals and stack fit in 11 words, of which a `try` takes three. MicroPython looks for a larger
  frame on the heap at each call, which can take longer than a whole step, and which `heap_lock` does not show.
- An object is tested with `is None`. Asking for its truth searches its class twice.
- At every step, comparisons stand in for `min` and `max`, whose names are slow to find.
"""

import sys

from micropython import const

from kinf_shared import health
from ukinf.devices.pacing import DataReady, FixedRate
from ukinf.link.telemetry import Telemetry
from ukinf.runtime import engine
from ukinf.runtime.clock import sleep_us, ticks_add, ticks_diff, ticks_us
from ukinf.runtime.counters import Worst, count
from ukinf.runtime.filter import Filter, load
from ukinf.runtime.forever import forever

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NAP = const(1000)  # microseconds for which the link and the receiver are left alone in a message
_REST = const(5000)  # and between messages
_UNASKED = const(20_000)  # and the link, until a host asks
_AGES = const(500_000_000)  # stands for a time longer than the clock spans


def _part(name: str) -> "Any":
    """Flashing uploads only the parts that a rig needs. On a board they are in no room."""
    return engine.module("ukinf." + name)


class _Hook:
    """A function of the user's, whose fault must not stop the filter. Each is counted, and only the first printed."""

    def __init__(self, function: "Any", f: Filter, counters: list[int], on_fault: object = None) -> None:
        self._function, self._filter, self._counters, self._on_fault = function, f, counters, on_fault

    def call(self) -> object:
        with self:  # `except … as` would make the frame too large
            return self._function(self._filter)
        return self._on_fault

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: "BaseException | None", _traceback: object) -> bool:
        if error is None or not isinstance(error, Exception):
            return False
        if not self._counters[health.HOOK_ERRORS]:
            sys.print_exception(error)  # type: ignore[attr-defined]
        count(self._counters, health.HOOK_ERRORS)
        return True


class Loop:
    """`before(f)` runs ahead of each step, and may return False to skip it; `after(f)` follows it.

    They default to those of the file given to `kinf flash --hook`.
    """

    def __init__(self, before: "Any" = None, after: "Any" = None) -> None:
        self._releases: list = []  # what `stop` has to call
        try:
            engine.tidily(self._start, before, after)
        except BaseException:
            self.stop()
            raise

    def _start(self, before: "Any", after: "Any") -> None:
        self.filter = f = load()
        rig = _part("_rig").RIG
        board, loaded = rig["board"], f._engine
        hook = _part("_hook") if rig["hook"] else None
        self._counters = loaded.memory.field("health")
        self._receiver = _part("receiver").Receiver(loaded, rig) if rig["gnss"] else None
        if self._receiver is not None:
            self._releases.append(self._receiver.close)
        self._imu: Any
        self._slow: list
        self._imu, self._slow = _part("sampling").connect(loaded, rig) if rig["chips"] else (None, [])
        before, after = before or getattr(hook, "before", None), after or getattr(hook, "after", None)
        self._before = _Hook(before, f, self._counters, None if self._imu else False) if before else None
        self._after = _Hook(after, f, self._counters) if after else None
        self._interval = loaded.memory.field("dt_us") if self._imu else None
        self._elapse, self._elapse_handle = loaded.bind("elapse")
        link = board.get("link", {})
        stream = _part("hardware").uart(link, link["baud"], 512) if "uart" in link else None
        if stream is not None:
            self._releases.append(stream.deinit)
        self._recorder = self._open_recorder(board["record"]["folder"]) if "record" in board else None
        if self._recorder is not None:
            self._releases.append(self._recorder.close)
        self._telemetry = Telemetry(
            f, stream, link.get("baud", 0)
        )  # late: it takes room for `kinf set`, if any is left
        self._reporter, self._link_busy = self._telemetry.reporter, True
        self._pacing = self._choose_pacing(rig)
        milliseconds = int(1000 * board.get("loop", {}).get("watchdog", 0))
        self._watchdog = _part("hardware").watchdog(milliseconds) if milliseconds else None
        if self._watchdog is not None:
            self._releases.append(self._keep_fed)
        self._collector = None if loaded.build.ENGINE == "native" else _part("collector").Collector()
        self._duration = Worst(self._counters, health.STEP)
        self._step_filter, self._report = f.step, self._reporter.sample
        self._stepped = self._link_at = ticks_us()

    def _open_recorder(self, folder: str) -> "Any":
        try:
            return _part("recorder").Recorder(self.filter, folder)
        except OSError as error:  # no card, say: the filter matters more
            print("kinf: cannot record to", folder, error)
            self._counters[health.UNRECORDED] = health.MOST
            return None

    def _choose_pacing(self, rig: dict) -> "Any":
        if self._imu and "ready" in rig["board"]["imu"]:
            pacing = DataReady(rig["period"], self._counters)
            pin = _part("hardware").on_rising_edge(rig["board"]["imu"]["ready"], pacing.rise)
            self._releases.append(lambda: pin.irq(None, pin.IRQ_RISING))
            return pacing
        driven = self._imu or (self._before and not self._receiver)
        return FixedRate(rig["period"], self._counters) if driven else None

    def poll(self) -> int:
        """Do what is due, without waiting. Returns the microseconds after which to call again."""
        now, pacing, receiver = ticks_us(), self._pacing, self._receiver
        if self._watchdog is not None:
            self._watchdog.feed()
        if pacing is not None and pacing.take(now) and (self._imu is None or self._imu.read(now)):
            self._step(now)
        nap = _REST
        if receiver is not None and receiver.poll():
            nap = 0 if receiver.behind else _NAP
            if pacing is None and receiver.fresh:
                self._step(receiver.stamp)
        if self._reporter.listening or self._link_busy or not 0 <= ticks_diff(now, self._link_at) < _UNASKED:
            self._link_busy, self._link_at = self._telemetry.poll(), now
        if nap and (self._link_busy or pacing is None):
            nap = _NAP
        wait = nap if pacing is None else pacing.wait(ticks_us())
        return wait if wait < nap else nap

    def _step(self, now: int) -> None:
        began, elapsed = ticks_us(), ticks_diff(now, self._stepped)
        if elapsed < 0:
            elapsed = _AGES
        self._gather(now, elapsed)
        if self._recorder is not None:
            self._recorder.describe()
        if self._before is not None and self._before.call() is False:
            self._stepped = ticks_add(now, -elapsed)
            return
        self._stepped = now
        self._step_filter()
        self._report()
        if self._recorder is not None:
            self._recorder.send()
        if self._after is not None:
            self._after.call()
        duration = ticks_diff(ticks_us(), began)
        if duration > self._duration.value:
            self._duration.record(duration)
        if self._collector is not None:
            self._collector.after_step()

    def _gather(self, now: int, elapsed: int) -> None:
        """Fill in the inputs other than the IMU's."""
        for sensor in self._slow:
            sensor.gather(now)
        if self._receiver is not None:
            self._receiver.gather(now)
        if self._interval is not None:
            self._interval[0] = elapsed
        elif self._receiver is not None:
            self._elapse(self._elapse_handle, elapsed)

    def _keep_fed(self) -> None:
        self._feeder = _part("hardware").keep_fed(self._watchdog)

    def stop(self) -> None:
        """Let go of each part, even if another raises or a second Ctrl-C comes.

        On MicroPython 1.23 a UART's interrupt outlives a soft reset, and then writes into the new heap.
        """
        if self._releases:
            try:
                self._releases.pop()()
            finally:
                self.stop()


def run(before: "Any" = None, after: "Any" = None) -> None:
    """Run the loop until Ctrl-C."""
    loop = Loop(before, after)
    poll = loop.poll

    def turn() -> None:
        sleep_us(poll())

    forever(turn, loop.stop)
