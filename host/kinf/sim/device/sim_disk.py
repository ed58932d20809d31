"""Gives the simulator's drive a size. Files take whole blocks, and a folder two. Its own files, `sim.*`, take none."""

import builtins
import errno
import os
import sys

from sim_ports import PROFILE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_open = open
_BLOCK = PROFILE.get("block", 4096)
_INLINE = 128 if _BLOCK > 512 else 0  # littlefs keeps a small file in its folder; FAT does not


def _blocks(size: int) -> int:
    return (size + _BLOCK - 1) // _BLOCK if size > _INLINE else 0


def _used(folder: str) -> int:
    total = 0
    for name in os.listdir(folder):
        if not name.startswith("sim."):
            status = os.stat(folder + "/" + name)
            total += 2 + _used(folder + "/" + name) if status[0] & 0x4000 else _blocks(status[6])
    return total


def _free() -> int:
    return max(0, PROFILE["disk"] // _BLOCK - _used("."))


class _File:
    """Open for writing."""

    def __init__(self, file: "Any") -> None:
        self._file, self._size = file, file.seek(0, 2)
        self._most = _blocks(self._size) + _free()

    def write(self, data: "Any", start: int = 0, count: int = -1) -> int:
        count = len(data) if count < 0 else count
        if _blocks(self._size + count) > self._most:
            raise OSError(28)
        self._size += count
        return self._file.write(data, start, count)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._file, name)

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


class _Os:
    def __getattr__(self, name: str) -> "Any":
        return getattr(os, name)

    def statvfs(self, path: str) -> tuple:
        os.stat(path)
        free = _free() or (-8 if _INLINE else 0)  # as stock firmware's littlefs reported when full
        return (_BLOCK, _BLOCK, PROFILE["disk"] // _BLOCK, free, free, 0, 0, 0, 0, 255)

    def mkdir(self, path: str) -> None:
        os.mkdir(path)
        if _used(".") > PROFILE["disk"] // _BLOCK:
            os.rmdir(path)
            raise OSError(28 if _INLINE else errno.EACCES)


def _limited_open(path: str, mode: str = "r", **options: "Any") -> "Any":
    file = _open(path, mode, **options)
    return file if mode[0] == "r" or path.startswith("sim.") else _File(file)


def install() -> None:
    if "disk" in PROFILE:
        builtins.open = _limited_open  # type: ignore[assignment]
        sys.modules["os"] = _Os()  # type: ignore[assignment]
