"""`kinf pull`: fetches the runs that a board recorded by itself."""

from collections.abc import Callable
from pathlib import Path

from kinf.base.errors import KinfError
from kinf.board.connection import connect
from kinf.board.disk import recording_folder
from kinf.board.storage import Storage
from kinf.files.output import free_name, replacing
from kinf.runs.listener import Listener
from kinf.runs.log.writer import LogWriter


def _fetch(storage: Storage, path: str, target: Path) -> int:
    """Returns the number of samples. Each frame has its own checksum, so nothing damaged gets in."""
    listener = Listener()
    with replacing(target, "wb") as stream, LogWriter(stream) as writer:
        for piece in storage.pieces(path):
            for event in listener.feed(piece):
                writer.write(event)
    if not listener.samples:
        target.unlink()
    return listener.samples


def pull(port: str, out: Path, folder: str | None, delete: bool, say: Callable[[str], None]) -> dict[str, int]:
    """Each run becomes an MCAP file under a name that is not taken. Returns their sample counts."""
    pulled = {}
    with connect(port) as connection:
        connection.enter()
        try:
            storage = Storage(connection)
            folder = folder or recording_folder(storage.installed())
            names = [name for name in storage.listing(folder) if name.endswith(".kinf")]
            if not names:
                raise KinfError(
                    f"there are no runs in {folder} on the board: flash it with --set board.record.folder=runs"
                )
            for name in names:
                target = free_name(out / f"{Path(name).stem}.mcap")
                if samples := _fetch(storage, f"{folder}/{name}", target):
                    pulled[str(target)] = samples
                    say(f"{target}: {samples:,} samples")
                if delete and (samples or storage.size(f"{folder}/{name}") < 8192):
                    storage.remove(f"{folder}/{name}")
        finally:
            connection.reboot()
    return pulled
