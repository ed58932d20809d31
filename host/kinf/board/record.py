"""Records a running board."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from kinf.base.errors import KinfError
from kinf.board import session
from kinf.board.connection import connect
from kinf.files.output import free_name
from kinf.runs.events import Event
from kinf.runs.listener import Listener
from kinf.runs.log.writer import LogWriter


def _set_aside(path: Path) -> Path | None:
    """A recording cannot be made again, so an earlier one is renamed and not overwritten."""
    if not path.is_file() or not path.stat().st_size:
        return None
    return path.rename(free_name(path))


def _write(
    batches: Iterator[list[Event]],
    out: Path,
    seconds: float | None,
    written: Callable[[list[Event]], None],
) -> None:
    began = flushed = time.monotonic()
    with out.open("wb") as stream, LogWriter(stream) as writer, suppress(KeyboardInterrupt):
        for events in batches:
            for event in events:
                writer.write(event)
            written(events)
            now = time.monotonic()
            if now - flushed > 0.5:
                writer.flush()
                flushed = now
            if seconds is not None and now - began >= seconds:
                return


def record(
    port: str,
    out: Path,
    seconds: float | None = None,
    say: Callable[[str], None] = lambda _: None,
    baud: int = 115_200,
    watch: Callable[[list[Event], Listener], None] = lambda _events, _listener: None,
) -> Listener:
    """Until the time is up, counted from the board's answer, or until Ctrl-C.

    `watch` gets the events once they are written, and must not wait.
    """
    listener = Listener()
    with connect(port, baud=baud) as connection:
        batches = session.attach(connection, listener, say)
        if earlier := _set_aside(out):
            say(f"The earlier {out} is now {earlier}")
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            _write(batches, out, seconds, lambda new: watch(new, listener))
        except OSError as error:
            raise KinfError(f"cannot write {out}: {error.strerror}. What it holds so far can be read") from None
    return listener
