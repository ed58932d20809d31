"""Keeps one serial port open while the MicroPython behind it comes and goes: a soft reset ends its process.

Runs as a script in the board's drive. It prints the port's path, and ends when its input closes.

The unix port raises KeyboardInterrupt from inside its signal handler. Now and then that leaves a lock held or
crashes it, where a board would reach its prompt. So both end in a restart that skips main.py.
"""

import fcntl
import json
import os
import select
import subprocess
import sys
import termios
import time
import tty
from pathlib import Path

WATCHDOG = "sim.watchdog"  # written by the board: see device/sim_watchdog.py
BITES = "sim.bites"  # a line for each time that the watchdog has reset it
READY = b"\x06"  # the boot script's first output
_CTRL_C = b"\x03"
_HUNG = 0.9  # seconds of silence after a Ctrl-C, after which another restarts the board
_GLANCE = 0.1  # seconds between looks at the watchdog
_BUFFER = 4096  # bytes held in each direction. Beyond that the sender waits, as over USB


class Watchdog:
    """It is here because it outlives a soft reset. A restart, which takes a board no time, does not count."""

    def __init__(self) -> None:
        self._looked = time.monotonic()
        self.stop()

    def stop(self) -> None:
        Path(WATCHDOG).unlink(missing_ok=True)
        self._state: list[bytes] = []
        self._hungry = 0.0
        self.timer = False  # whether a timer feeds it

    def resets(self, running: bool) -> bool:
        now = time.monotonic()
        elapsed, self._looked = min(now - self._looked, 2 * _GLANCE), now
        state = Path(WATCHDOG).read_bytes().split() if os.path.exists(WATCHDOG) else []
        if len(state) == 3 and state != self._state:
            self._state, self._hungry, self.timer = state, 0.0, state[1] == b"timer"
        elif running and not self.timer:
            self._hungry += elapsed
        if not self._state or self._hungry < int(self._state[0]) / 1000:
            return False
        if int(self._state[0]):
            with open(BITES, "a", encoding="ascii") as bites:
                bites.write(f"unfed for {self._hungry:.1f} s\n")
        return True


class Board:
    def __init__(self, command: list[str], signals: bool) -> None:
        self._command = command
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self._mode = termios.tcgetattr(self._slave)
        if signals:  # Ctrl-C interrupts, and no other byte is special
            self._mode[tty.LFLAG] |= termios.ISIG | termios.NOFLSH
            self._mode[tty.CC][termios.VQUIT] = self._mode[tty.CC][termios.VSUSP] = b"\0"
        os.set_blocking(self.master, False)

    def boot(self, run_main: bool) -> None:
        termios.tcsetattr(self._slave, termios.TCSANOW, self._mode)
        self.ready = self.interrupted = False
        self._silent_since: float | None = None  # the time of a Ctrl-C that is still unanswered
        self.alive, held = os.pipe()  # readable once the process has ended
        self.process = subprocess.Popen(
            [*self._command, os.ttyname(self._slave), "main" if run_main else "repl"],
            stdin=self._slave,
            stdout=self._slave,
            stderr=self._slave,
            pass_fds=[held],
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(held)

    def read(self) -> bytes:
        try:
            data = os.read(self.master, 65536)
        except BlockingIOError:
            return b""
        self._silent_since = None
        if not self.ready and READY in data:
            self.ready = True
            return data.replace(READY, b"", 1)
        return data

    def write(self, data: bytes) -> bytes:
        """Returns what is left to send."""
        if not self.ready:
            return data
        if _CTRL_C in data:
            self.interrupted, self._silent_since = True, self._silent_since or time.monotonic()
            if time.monotonic() - self._silent_since > _HUNG:
                self.process.kill()
                self.ready = False
                return data.rpartition(_CTRL_C)[2]
        return _send(self.master, data)


def _send(descriptor: int, data: bytes) -> bytes:
    try:
        return data[os.write(descriptor, data) :] if data else b""
    except BlockingIOError:
        return data


def supervise(board: Board, watchdog: Watchdog) -> None:
    port, far_end = os.openpty()
    tty.setraw(far_end)
    os.set_blocking(port, False)
    print(os.ttyname(far_end), flush=True)
    inward = outward = latest = b""
    while True:
        readers = [0, board.alive] + [port] * (len(inward) < _BUFFER) + [board.master] * (len(outward) < _BUFFER)
        writers = [port] * bool(outward) + [board.master] * bool(inward and board.ready)
        readable = select.select(readers, writers, [], _GLANCE)[0]
        if 0 in readable:
            return
        if port in readable:
            inward += os.read(port, 65536)
        if board.master in readable or board.alive in readable:
            data = board.read()
            outward, latest = outward + data, (latest + data)[-8:]
        if watchdog.resets(board.ready):
            board.process.kill()
            board.process.wait()
            os.close(board.alive)
            watchdog.stop()
            termios.tcflush(board.master, termios.TCIOFLUSH)
            inward = b""
            board.boot(run_main=True)
        elif board.alive in readable:
            os.close(board.alive)
            watchdog.timer = False
            interrupted, raw = board.process.wait() != 0 and board.interrupted, latest.endswith(b"OK\r\n")
            outward += b"MPY: soft reboot\r\n"
            inward = b"\x01" * raw + inward  # as on a board, a reset from the raw REPL returns there and skips main.py
            time.sleep(0 if board.ready or interrupted else 0.5)
            board.boot(run_main=not raw and not interrupted)
        outward = _send(port, outward)
        inward = board.write(inward)


def main() -> None:
    board, watchdog = Board(**json.loads(sys.argv[1])), Watchdog()
    board.boot(run_main=True)
    try:
        supervise(board, watchdog)
    finally:
        board.process.kill()
        board.process.wait()


if __name__ == "__main__":
    main()
