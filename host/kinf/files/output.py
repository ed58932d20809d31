"""Writes results so that a failure never leaves half a file in place of a whole one."""

import csv
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO, Any, TextIO

import numpy as np

from kinf.base.errors import KinfError


def refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise KinfError(f"cannot write {path}: it is a folder")


@contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path`, and take its place only on success."""
    refuse_folder(path)
    special = path.exists() and not path.is_file()  # such as /dev/null
    partial = path if special else path.with_name(f".{path.name}.{os.getpid()}.partial")
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = partial.open(mode, **text)
    except OSError as error:
        raise KinfError(f"cannot write {path}: {error.strerror}") from None
    try:
        with stream:
            yield stream
        if not special:
            partial.replace(path)
    finally:
        if not special:
            partial.unlink(missing_ok=True)


def free_name(path: Path) -> Path:
    """`run.mcap`, or if that is taken the first of `run.1.mcap`, `run.2.mcap`, … that is not."""
    names = (path.with_name(f"{path.stem}.{k}{path.suffix}") if k else path for k in count())
    return next(name for name in names if not name.exists())


def refuse_overwriting(inputs: Sequence[Path], outputs: Sequence[Path | None]) -> None:
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise KinfError(f"{path} is already an input or an output of this command: choose another name")
        taken.add(path.resolve())


class CsvWriter:
    """Rows of numbers, where NaN is an empty cell."""

    def __init__(self, stream: TextIO | IO[str], names: Sequence[str], digits: int) -> None:
        self._stream = stream
        csv.writer(stream, lineterminator="\n").writerow(names)
        exact = {"t": "%r", "lat": "%.10f", "lon": "%.10f"} if "lat" in names[:2] else {"t": "%r"}
        self._format = ",".join(exact.get(name, f"%.{digits}g") for name in names) + "\n"

    def write(self, table: np.ndarray) -> None:
        self._stream.write("".join(self._format % tuple(row) for row in table.tolist()).replace("nan", ""))
