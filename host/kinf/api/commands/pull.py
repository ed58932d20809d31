"""`kinf pull`: the runs that a board recorded by itself."""

from pathlib import Path

from kinf.api.commands.common import port_or_usb
from kinf.api.result import Result
from kinf.api.watcher import QUIET, Watcher
from kinf.board.pull import pull


def run(port: str | None, out: Path, folder: str | None, delete: bool, watcher: Watcher = QUIET) -> Result[None]:
    return Result({"runs": pull(port_or_usb(port), out, folder, delete, watcher.say)}, None)
