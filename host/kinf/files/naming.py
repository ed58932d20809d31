"""What `--columns` and `--axes` say of a recording. It holds for every table that is opened meanwhile."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from kinf.base import axes
from kinf.base.errors import KinfError

_ENTRY = re.compile(r"\s*([^=]+?)\s*=\s*(-?)\s*([^\[\]()]+?)\s*(?:[\[(](.*)[\])])?\s*")


@dataclass(frozen=True)
class Source:
    label: str  # a header's name, or a column's number from 1
    unit: str
    sign: int

    @property
    def place(self) -> int | None:
        return int(self.label) - 1 if self.label.isdecimal() else None


@dataclass(frozen=True)
class Naming:
    sources: dict[str, Source] = field(default_factory=dict)
    turn: np.ndarray | None = None  # from the file's axes to the body's
    used: set[str] = field(default_factory=set)

    def turned(self, batch: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        vectors = [letter for letter in "gam" if all(letter + axis in batch for axis in "xyz")]
        if self.turn is None or not vectors:
            return batch
        self.used.add("--axes")
        return batch | {
            letter + "xyz"[row]: self.turn[row, column] * batch[letter + "xyz"[column]]
            for letter in vectors
            for row, column in np.argwhere(self.turn)
        }

    def unused(self) -> list[str]:
        names = [f"--columns {name}={source.label}" for name, source in self.sources.items() if name not in self.used]
        return names + ["--axes"] * (self.turn is not None and "--axes" not in self.used)


_CURRENT: ContextVar[Naming | None] = ContextVar("naming", default=None)


def current() -> Naming:
    return _CURRENT.get() or Naming()


def _sources(text: str) -> dict[str, Source]:
    sources = {}
    for entry in filter(str.strip, text.split(",")):
        match = _ENTRY.fullmatch(entry)
        if not match or not match[3].strip("0 "):
            raise KinfError(f"--columns {entry}: expected NAME=HEADER or NAME=NUMBER from 1, as in gx=Gyro X [deg/s]")
        if match[1] in sources:
            raise KinfError(f"--columns names {match[1]} twice")
        sources[match[1]] = Source(match[3], match[4] or "", -1 if match[2] else 1)
    return sources


@contextmanager
def applied(columns: str, axes_text: str) -> Iterator[Naming]:
    try:
        naming = Naming(_sources(columns), axes.matrix(axes_text) if axes_text else None)
    except ValueError as error:
        raise KinfError(f"--axes {error}") from None
    token = _CURRENT.set(naming)
    try:
        yield naming
    finally:
        _CURRENT.reset(token)
