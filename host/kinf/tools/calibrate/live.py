"""Records for a calibration from a running board, and tells the user what to do meanwhile."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from kinf.base.errors import KinfError
from kinf.board import session
from kinf.board.connection import connect
from kinf.files import corrections
from kinf.files.calibration import Calibration
from kinf.files.table import Batch, joined
from kinf.files.units import STANDARD_GRAVITY
from kinf.runs.events import Event, Samples, grouped
from kinf.runs.listener import Listener
from kinf.tools.calibrate import accel, gyro, mag, poses

_POSES = 14
_COVERAGE = 0.85
_STILL_SECONDS = 600.0
_SILENCE = 10.0  # seconds
_TURNING = "Hold the board still for four seconds, turn it to a new pose, and repeat: six faces, and slants between."
_PROMPTS = {
    "noise": "Leave the board on something firm, and do not touch it. The longer, the more it shows.",
    "accel": _TURNING,
    "gyro": _TURNING + " Turn it smoothly, about all of its axes.",
    "mag": "Away from iron and magnets, turn the board slowly through every direction.",
}


def _readings(events: list[Event], listener: Listener) -> Iterator[Batch]:
    assert listener.start is not None
    for group in grouped([listener.start, *events]):
        if isinstance(group, Samples):
            names, count = group.records.dtype.names or (), len(group.t)
            batch: Batch = {
                n: group.records[n].astype(float) for n in ("gyro", "accel", "mag", "temperature") if n in names
            }
            batch = {"t": group.t, "mag": np.full((count, 3), np.nan), "temperature": np.full(count, np.nan)} | batch
            flashed = (listener.start.description.get("rig") or {}).get("calibration", {})
            yield corrections.uncorrected(batch, Calibration.model_validate(flashed))


def _fits(what: str, batch: Batch) -> bool:
    with suppress(KinfError):
        if what == "gyro":
            return gyro.fit(batch, STANDARD_GRAVITY).method == "turns"
        return bool(mag.fit(batch, None) if what == "mag" else accel.fit(batch, STANDARD_GRAVITY))
    return False


def _progress(what: str, batch: Batch, seconds: float | None) -> tuple[str, bool]:
    """What to show, and whether that is enough."""
    elapsed = batch["t"][-1] - batch["t"][0]
    if what == "noise":
        wanted = seconds or _STILL_SECONDS
        return f"{10 * int(10 * elapsed / wanted)} % of {wanted:g} s", elapsed >= wanted
    out_of_time = seconds is not None and elapsed >= seconds
    if what == "mag":
        readings = batch["mag"][np.isfinite(batch["mag"]).all(axis=1)]
        seen = mag.coverage(readings) if len(readings) > 20 else 0
        return f"{5 * int(20 * seen)} % of directions seen", out_of_time or (seen >= _COVERAGE and _fits(what, batch))
    count = len(poses.find(batch["t"], batch["gyro"], batch["accel"]))
    return f"{count} of {_POSES} poses", out_of_time or (count >= _POSES and _fits(what, batch))


def collect(what: str, port: str, baud: int, seconds: float | None, say: Callable[[str], None]) -> Batch:
    """Until there is enough, the time is up, the board falls silent, or Ctrl-C. Its own calibration is undone."""
    listener, parts, shown = Listener(), [], ""
    with connect(port, baud=baud) as connection:
        batches = session.listen(connection, listener, say)
        session.first_answer(connection, listener, batches)
        assert listener.start is not None
        if ("mag" if what == "mag" else "gyro") not in listener.start.layout.offsets:
            raise KinfError(
                f"the board's filter does not read a sensor for `{what}`: run `kinf flash attitude` with one wired"
            )
        print(_PROMPTS[what], "Ctrl-C ends it early.", file=sys.stderr)
        heard, looked, pending = time.monotonic(), 0.0, []
        with suppress(KeyboardInterrupt):
            for events in batches:
                pending += events if listener.start else []
                if time.monotonic() - looked < 1 or not listener.start:
                    continue
                fresh, pending = list(_readings(pending, listener)), []
                parts += fresh
                heard = time.monotonic() if fresh else heard
                text, enough = _progress(what, joined(parts), seconds) if fresh else (shown, False)
                if text != shown:
                    say(shown := text)
                looked = time.monotonic()
                if enough or looked - heard > _SILENCE:
                    break
    if not parts:
        raise KinfError("the board sent no readings: see `kinf doctor`")
    if listener.lost > 0.01 * listener.samples:
        say(f"{listener.lost:,} samples were lost on the way, which harms a gyro or noise calibration.")
    return joined(parts)
