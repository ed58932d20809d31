"""Which real board a simulator imitates: the pins and buses that its port takes, and the size of its disk."""

import json
from pathlib import Path

from kinf.files import boards
from kinf.files.boards import Board

FILE = "sim.profile"
_KB = 1024
# The bytes that are free on a new board, and those of a block. Of a chip's boards, the commonest.
DISKS = {
    "pico": (1400 * _KB, 4096),
    "pico2": (3064 * _KB, 4096),
    "pyboard": (90 * _KB, 512),
    "teensy4": (1016 * _KB, 4096),
    "esp32": (2036 * _KB, 4096),
    "esp32-s2": (2036 * _KB, 4096),
    "esp32-s3": (6132 * _KB, 4096),
    "esp32-c3": (2036 * _KB, 4096),
    "esp32-c6": (2036 * _KB, 4096),
}


def imitate(drive: Path, board: Board) -> None:
    """A board file stands for the one of kinf's whose firmware it asks for. Any other has all the room it needs."""
    name = next((name for name in DISKS if boards.load_board(name).machine == board.machine), "sim")
    disk = dict(zip(("disk", "block"), DISKS.get(name, ()), strict=False))
    (drive / FILE).write_text(json.dumps({"board": name} | disk), encoding="ascii")


def imitated(drive: Path) -> str | None:
    name = json.loads((drive / FILE).read_bytes())["board"] if (drive / FILE).exists() else None
    return name if name in DISKS else None
