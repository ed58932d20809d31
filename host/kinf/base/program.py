"""A program: a firmware module, and the fields and options that fit it to one model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf_shared import health, layout, wire
from kinf_shared.layout import BYTE, END, INPUT, INT, REAL, SCRATCH

FREE = "?"  # in a pattern: a cell that is not known to stay "0" or "1"


@dataclass(frozen=True)
class Field:
    """A named array or scalar in the filter's buffer."""

    name: str
    region: int
    value: np.ndarray  # at the start
    kind: str = REAL
    fold: str = ""  # which starting values are structure, to be compiled in: "", "0" or "01"

    def entry(self) -> tuple[str, str, tuple[int, ...], int]:
        return self.name, self.kind, self.value.shape, self.region


def reals(name: str, region: int, value: Any, fold: str = "") -> Field:
    return Field(name, region, np.array(value, dtype=float), REAL, fold)


def ints(name: str, region: int, value: Any) -> Field:
    return Field(name, region, np.array(value, dtype=np.int32), INT)


def octets(name: str, region: int, value: Any) -> Field:
    return Field(name, region, np.array(value, dtype=np.uint8), BYTE)


def scratch(name: str, *shape: int) -> Field:
    """Working space. It takes no memory on the native engine if it stays in registers."""
    return reals(name, SCRATCH, np.zeros(shape), "0")


class Layout:
    """The host's view of a filter's buffer: each run of regions as a numpy record."""

    def __init__(self, entries: Iterable[tuple[str, str, tuple[int, ...], int]], width: int) -> None:
        self.entries = tuple((name, kind, tuple(shape), region) for name, kind, shape, region in entries)
        self.width = width
        self.offsets, self.starts = layout.place(self.entries, width)

    def record(self, first: int, last: int) -> np.dtype:
        """The regions from `first` to `last`, both included."""
        formats = {REAL: f"<f{self.width}", INT: "<i4", BYTE: "u1"}
        chosen = sorted((e for e in self.entries if first <= e[3] <= last), key=lambda e: self.offsets[e[0]])
        return np.dtype(
            {
                "names": [name for name, *_ in chosen],
                "formats": [(formats[kind], shape) for _, kind, shape, _ in chosen],
                "offsets": [self.offsets[name] - self.starts[first] for name, *_ in chosen],
                "itemsize": self.starts[last + 1] - self.starts[first],
            }
        )

    def records(self, first: int, last: int, columns: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """Pack columns, named as the fields, the way the board stores them."""
        packed = np.zeros(count, self.record(first, last))
        with np.errstate(over="ignore"):  # too large for float32: infinite, which the filter refuses
            for name in packed.dtype.names or ():
                packed[name] = columns[name]
        return packed

    @property
    def size(self) -> int:
        return int(self.starts[END])


@dataclass(frozen=True)
class Program:
    module: str  # holds the routines
    routines: tuple[str, ...]  # what the board's Filter offers
    fields: tuple[Field, ...]
    options: dict[str, Any] = field(default_factory=dict)  # plain constants that kernels read as attributes
    helpers: tuple[tuple[str, str], ...] = ()  # the module and name of further routines that the firmware calls

    def extended(self, fields: Iterable[Field], module: str, *routines: str, **options: Any) -> "Program":
        helpers = (*self.helpers, *((module, name) for name in routines))
        return replace(self, fields=(*self.fields, *fields), helpers=helpers, options=self.options | options)

    def with_link(self, width: int, recording: bool = False) -> "Program":
        """Add the buffers that `ukinf.kernels.io.codec` frames telemetry in."""
        starts = self.layout(width).starts
        sample = starts[layout.STATE] - starts[INPUT]
        snapshot = starts[SCRATCH] - starts[layout.OUTPUT]
        outbox = wire.frame_size(snapshot) + wire.frame_size(wire.CHUNK) + 4 * wire.frame_size(sample)
        outbox += -outbox % wire.PACKET
        inbox = wire.frame_size(max(wire.CHUNK, starts[layout.OUTPUT] - starts[INPUT]))
        sizes = {"outbox": outbox, "inbox": inbox, "chunk": wire.CHUNK} | ({"filebox": outbox} if recording else {})
        buffers = [octets(name, SCRATCH, np.zeros(size)) for name, size in sizes.items()]
        tables = [ints(name, SCRATCH, np.zeros(256)) for name in ("crc_low", "crc_high")]
        tables.append(ints("health", SCRATCH, np.zeros(len(health.NAMES))))
        return self.extended([*tables, *buffers], "ukinf.kernels.io.codec", "encode", "decode", "pad")

    def layout(self, width: int) -> Layout:
        return Layout((item.entry() for item in self.fields), width)

    def image(self, width: int) -> bytes:
        """The buffer at the start, up to its scratch region."""
        values = {item.name: item.value for item in self.fields if item.region != SCRATCH}
        for name, value in values.items():
            if width == 4 and np.any(np.isfinite(value) & (np.abs(value) > np.finfo(np.float32).max)):
                raise KinfError(f"{name} is too large for float32: rescale the model, or set filter.precision=float64")
        return self.layout(width).records(0, SCRATCH - 1, values, 1).tobytes()

    def pattern(self) -> dict[str, str]:
        """For each field that can be structure, which cells start as a structural "0" or "1"."""
        return {
            item.name: "".join(
                str(int(v)) if v in (0, 1) and str(int(v)) in item.fold else FREE for v in item.value.flat
            )
            for item in self.fields
            if item.fold and item.region != SCRATCH
        }

    def fits(self, pattern: Mapping[str, str]) -> bool:
        """Whether code compiled for `pattern` computes the right thing from these values."""
        own = self.pattern()
        return own.keys() == pattern.keys() and all(
            len(cells) == len(own[name])
            and all(theirs in (FREE, ours) for theirs, ours in zip(cells, own[name], strict=True))
            for name, cells in pattern.items()
        )
