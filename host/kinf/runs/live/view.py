"""The recorder's end of the live view."""

import pickle
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from typing import IO, NamedTuple, cast

from kinf.runs.events import Event, Start
from kinf.runs.listener import Listener

_COMMAND = (sys.executable, "-P", "-m", "kinf.runs.live")
_MOST_WAITING = 5000  # updates, beyond which the view goes without


class Update(NamedTuple):
    events: list[Event]
    samples: int  # so far. The recorder counts these two, so they are right even if the view fell behind
    lost: int
    skipped: int  # events that the view never got
    note: str = ""


class View:
    """The recorder's end. Once it is made, only `close` waits, and nothing raises."""

    def __init__(self, terminal: bool, page: bool) -> None:
        self.address = ""  # of the page, if it is being served
        self.failed = False
        self._waiting: deque[Update] = deque()
        self._latest, self._closing = Update([], 0, 0, 0), threading.Event()
        self._sender = threading.Thread(target=self._send, daemon=True)
        parts = ["terminal"] * terminal + ["page"] * page
        try:
            # In a session of its own it does not get Ctrl-C. It ends when its input does.
            self._process = subprocess.Popen(
                [*_COMMAND, *parts], stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
            )
        except OSError:
            self.failed = True
            return
        with cast(IO[bytes], self._process.stdout) as answer:
            self.address = answer.readline().decode().strip() if page else ""
        self._sender.start()

    def offer(self, events: list[Event], listener: Listener) -> None:
        if self.failed or not events:
            return
        skipped = self._latest.skipped
        if len(self._waiting) >= _MOST_WAITING:
            starts: list[Event] = [event for event in events if isinstance(event, Start)]
            events, skipped = starts, skipped + len(events) - len(starts)
        self._latest = Update(events, listener.samples, listener.lost, skipped)
        if events:
            self._waiting.append(self._latest)

    def note(self, line: str) -> None:
        self._waiting.append(self._latest._replace(events=[], note=line))

    def _send(self) -> None:
        try:
            with cast(IO[bytes], self._process.stdin) as pipe:
                while not self._closing.wait(0.1):
                    if count := len(self._waiting):
                        pipe.write(pickle.dumps([self._waiting.popleft() for _ in range(count)]))
                        pipe.flush()
        except OSError:
            self.failed = not self._closing.is_set()

    def close(self) -> None:
        self._closing.set()
        if self._sender.ident is None:
            return
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            if self._process.wait(2):
                self.failed = True
        self._process.kill()
        self._process.wait()
        self._sender.join()
