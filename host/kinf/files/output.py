"""Writes results so that a failure never leaves half a file in place of a whole one."""

import csv
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO, Any, TextIO

import numpy as np

from kinf.base.errors import KinfError

_ROWS = 4096  # formatted at a time


def refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise KinfError(f"cannot write {path}: it is a folder")


@contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path`, and take its place only on success."""
    refuse_folder(path)
    special = path.exists() and not path.is_file()  # such as /dev/null
    partial = path if special else path.with_name(f".{path.name}.{threading.get_native_id()}.partial")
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


class Collector:
    """Takes the place of a CSV file, and keeps its columns."""

    def __init__(self) -> None:
        self._names: Sequence[str] = ()
        self._tables: list[np.ndarray] = []

    def add(self, names: Sequence[str], table: np.ndarray, _digits: int) -> None:
        self._names = self._names or names
        self._tables.append(table)

    def columns(self) -> dict[str, np.ndarray]:
        return dict(zip(self._names, np.concatenate(self._tables, dtype=float).T, strict=True)) if self._tables else {}


@contextmanager
def rows_to(out: Path | Collector) -> Iterator[Callable[[Sequence[str], np.ndarray, int], None]]:
    """Gives the function that takes the columns' names, some rows, and the digits that those are worth."""
    if isinstance(out, Collector):
        yield out.add
        return
    writer = None

    def write(names: Sequence[str], table: np.ndarray, digits: int) -> None:
        nonlocal writer
        writer = writer or CsvWriter(stream, names, digits)
        for first in range(0, len(table), _ROWS):
            writer.write(table[first : first + _ROWS])

    with replacing(out) as stream:
        yield write
