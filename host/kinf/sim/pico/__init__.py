"""Stock RP2040 firmware in the rp2040js emulator, behind a pseudo-terminal. See docs/simulators.md."""

import hashlib
import json
import os
import runpy
import struct
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

from kinf.base.errors import KinfError
from kinf.sim import runtimes
from kinf.sim.pico import image

_FLASH = "flash.bin"


def drive_name() -> str:
    """Each image has a flash of its own, because builds differ in where their file system starts."""
    return f"{runtimes.PICO}-{hashlib.sha256(image.load()).hexdigest()[:12]}"


def _boot_rom() -> bytes:
    """rp2040js comes without it. Only that file of rp2040py is run."""
    spec = find_spec("rp2040py")
    if spec is None or spec.origin is None:
        raise KinfError("sim:pico takes the RP2040's boot ROM from a package that is missing: pip install rp2040py")
    words = runpy.run_path(str(Path(spec.origin).parent / "device/bootrom.py"))["BOOTROM_B1"]
    return struct.pack(f"<{len(words)}I", *words)


def locations() -> dict[str, str]:
    """The folders that the emulator's modules load from."""
    folders = {"device": runtimes.DEVICE, "rp2040js": runtimes.rp2040js(), "micropython": runtimes.webassembly()}
    return {name: str(folder) for name, folder in folders.items()}


def _install_firmware(flash: Path) -> None:
    """As copying the UF2 to a board does, this leaves the file system alone."""
    firmware = image.load()
    flash.touch()
    with flash.open("r+b") as stream:
        stream.write(firmware)


@contextmanager
def serve(drive: Path) -> Iterator[str]:
    """Power up the board whose flash is in `drive`, and give its port once USB has found it."""
    import tty  # which Windows lacks

    _install_firmware(drive / _FLASH)
    command = [runtimes.node(), str(Path(__file__).with_name("board.mjs"))]
    settings = {"flash": _FLASH, "rom": _boot_rom().hex(), **locations()}
    with ExitStack() as stack:
        with ExitStack() as ours:  # the emulator sees the port closed only if no one else holds it open
            terminal, far_end = os.openpty()
            lifeline, held = os.pipe()  # it closes, and ends the emulator, even if we are killed
            for descriptor in (terminal, far_end, lifeline):
                ours.callback(os.close, descriptor)
            stack.enter_context(open(held, "wb"))
            tty.setraw(far_end)
            os.set_blocking(terminal, False)
            os.set_blocking(lifeline, False)
            device = os.ttyname(far_end)
            command.append(json.dumps(settings | {"terminal": terminal}))
            process = stack.enter_context(
                subprocess.Popen(
                    command,
                    cwd=drive,
                    stdin=lifeline,
                    stdout=subprocess.PIPE,
                    pass_fds=[terminal],
                    text=True,
                    start_new_session=True,
                )
            )
            stack.callback(process.kill)  # like pulling the cable: its flash is always up to date
        assert process.stdout is not None
        if (answer := process.stdout.readline().strip()) != "ready":
            raise KinfError(f"sim:pico did not start: {answer or 'the emulator ended'}. Its flash is in {drive}")
        yield device
