"""Real MicroPython on this computer, behind a serial port like any board.

`sim` is the unix port, which loads x64 machine code. `sim:ulab` is the WebAssembly port with ulab.
`sim:pico` is the user's own RP2040 firmware in an emulator.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from kinf.base import cache
from kinf.base.errors import KinfError
from kinf.sim import pico, runtimes

WORLD = "sim.world"  # the folder of its drive that says what is wired to it


def is_simulator(port: str) -> bool:
    return port == "sim" or port.startswith("sim:")


def slowness(port: str) -> int:
    """How many times longer than for a board the host should wait for an answer."""
    return 10 if port == "sim:pico" else 1


@contextmanager
def serve(runtime: str, drive: Path) -> Iterator[str]:
    """Power up a simulated board whose files are in `drive`, and give its port."""
    if runtime == runtimes.PICO:
        with pico.serve(drive) as device:
            yield device
        return
    settings = json.dumps({"command": runtimes.board_command(runtime), "signals": runtime == runtimes.NATIVE})
    command = [sys.executable, "-I", str(Path(__file__).with_name("supervisor.py")), settings]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=drive, stdin=pipe, stdout=pipe, text=True, start_new_session=True) as process:
        assert process.stdout is not None
        device = process.stdout.readline().strip()
        if not device:
            raise KinfError("the simulator did not start")
        yield device  # leaving closes the supervisor's input, which ends it


def runtime_of(port: str) -> str:
    if port not in ("sim", "sim:ulab", "sim:pico"):
        raise KinfError(f"there is no simulator {port}: use sim, sim:ulab or sim:pico")
    if sys.platform == "win32":
        raise KinfError("the simulator needs a pseudo-terminal, which Windows lacks: use WSL")
    if port == "sim:pico":
        return runtimes.PICO
    return runtimes.NATIVE if port == "sim" and runtimes.has_native() else runtimes.ULAB


def drive(port: str) -> Path:
    """Where a simulator keeps its files between commands, as a board does."""
    runtime = runtime_of(port)
    return cache.folder(f"sim/{pico.drive_name() if runtime == runtimes.PICO else runtime}")


@contextmanager
def simulator(port: str, keep: bool = True) -> Iterator[str]:
    """With `keep` false it gets an empty drive of its own."""
    with ExitStack() as stack:
        folder = drive(port) if keep else Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if keep:
            try:
                stack.enter_context(FileLock(folder.with_suffix(".lock"), timeout=5))
            except Timeout:
                raise KinfError(f"{port} is in use by another kinf command") from None
        yield stack.enter_context(serve(runtime_of(port), folder))
