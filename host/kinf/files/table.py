"""The one reader of recordings: delimited text with a header, read in batches."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from kinf.base.errors import KinfError
from kinf.files import naming, units
from kinf.files.text import open_text

Batch = dict[str, np.ndarray]

BATCH_ROWS = 2048
_HEADER_WITHIN = 100  # lines
_LONGEST_LINE = 1 << 17
_DELIMITERS = ",;\t| "
_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+$)|```)")  # but not a spreadsheet's error
_NUMBER = re.compile(r"\s*[-+−]?[\d.,]*\d[\d.]*([eE][-+]?\d+)?\s*")
_LABEL = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])])?", re.DOTALL)


@dataclass(frozen=True)
class Column:
    name: str
    quantity: str | None = None  # see kinf.files.units
    required: bool = True
    aliases: tuple[str, ...] = ()


TIME = Column("t", "time", aliases=("time", "timestamp"))


def _lines(stream: TextIO, path: Path) -> Iterator[str]:
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise KinfError(f"{path} has a line of over {_LONGEST_LINE:,} characters, so it is not a table")
        yield line


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """One row for each line, so that a stray quote cannot swallow the lines after it."""
    for line in lines:
        if delimiter == " ":
            yield re.sub(r"\s+(?=[\[(])", "", line).replace('"', "").split()
        elif '"' in line:
            yield next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
        else:
            yield line.rstrip("\n").split(delimiter)


def _label(cell: str) -> tuple[str, str]:
    """A header cell's name and unit: `gx [deg/s]`, `ax (g)`, `t_ms`."""
    text = cell.strip().lstrip("#\ufeff").strip()
    if timed := re.fullmatch(r"(t|time|timestamp)_(s|ms|us|ns)", text.lower()):
        return timed[1], timed[2]
    match = _LABEL.fullmatch(text)
    assert match is not None
    return match[1], match[2] or ""


def _named(names: Iterable[str], labels: list[tuple[str, str]]) -> list[int]:
    for name in names:
        exact = [k for k, (label, _) in enumerate(labels) if label == name]
        if places := exact or [k for k, (label, _) in enumerate(labels) if label.lower() == name.lower()]:
            return places
    return []


def _are_units(cells: list[str]) -> bool:
    """Whether the row under the header gives the columns' units."""
    numeric = any(re.match(r"[-+−.]?\d(?!/)|#|nan|inf", cell.lower()) for cell in cells)
    return not numeric and (set(cells) == {"-"} or any(cell.lower() not in _MISSING for cell in cells))


class Table:
    """The wanted columns of a file, in their default units. Empty cells are NaN; `t` never runs backwards."""

    def __init__(self, path: Path, columns: Sequence[Column]) -> None:
        self.path, self._wanted, self._naming = path, columns, naming.current()
        self._header_line, self._delimiter, labels = self._find_numbered() or self._find_header()
        self._width = len(labels)
        self._found: dict[str, tuple[int, float]] = {}
        for column in columns:
            places = self._places(column, labels)
            where = f"{path}, line {self._header_line}, column {column.name}"
            if len(places) > 1:
                raise KinfError(f"{where}: it appears {len(places)} times")
            if places:
                source = self._naming.sources.get(column.name) if self._chosen(column, labels) else None
                factor = units.factor(column.quantity, (source and source.unit) or labels[places[0]][1], where)
                self._found[column.name] = places[0], factor * (source.sign if source else 1)
                self._naming.used.update([column.name] if source else [])
        self._marks: dict[str, int] = {}  # the decimal marks seen, each with its first line

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def _chosen(self, column: Column, labels: list[tuple[str, str]]) -> list[int]:
        """Where `--columns` puts it, if this file has that."""
        if (source := self._naming.sources.get(column.name)) is None:
            return []
        if source.place is None:
            return _named([_label(source.label)[0]], labels)
        return [source.place] if source.place < len(labels) else []

    def _places(self, column: Column, labels: list[tuple[str, str]]) -> list[int]:
        return self._chosen(column, labels) or _named((column.name, *column.aliases), labels)

    def _find_numbered(self) -> tuple[int, str, list[tuple[str, str]]] | None:
        """With every needed column given by its number, the rows begin at the first line with numbers there."""
        sources = [self._naming.sources.get(column.name) for column in self._wanted if column.required]
        places = [source.place for source in sources if source and source.place is not None]
        if not places or len(places) < len(sources):
            return None
        with open_text(self.path) as stream:
            above = ""
            for number, line in enumerate(islice(_lines(stream, self.path), _HEADER_WITHIN)):
                for delimiter in ";\t|, ":
                    cells, header = _split([line, above.lstrip("# ")], delimiter)
                    if len(cells) > max(1, *places) and any(_NUMBER.fullmatch(cells[place]) for place in places):
                        return (
                            number,
                            delimiter,
                            [*map(_label, header if len(header) == len(cells) else [""] * len(cells))],
                        )
                above = line
        raise KinfError(f"{self.path} has no row of {max(places) + 1} or more numbers, as --columns says")

    def _find_header(self) -> tuple[int, str, list[tuple[str, str]]]:
        required = [column for column in self._wanted if column.required]
        nearest: tuple[int, list[Column]] | None = None
        with open_text(self.path) as stream:
            lines = _lines(stream, self.path)
            for number, line in enumerate(islice(lines, _HEADER_WITHIN), 1):
                for delimiter in _DELIMITERS:
                    labels = [_label(cell) for cell in next(_split([line.lstrip("# ")], delimiter))]
                    absent = [column for column in required if not self._places(column, labels)]
                    if not absent:
                        below = [cell.strip(" []()") for cell in next(_split([next(lines, "")], delimiter))]
                        if len(below) == len(labels) and _are_units(below):
                            return number + 1, delimiter, [(a, b or c) for (a, b), c in zip(labels, below, strict=True)]
                        return number, delimiter, labels
                    if len(absent) < len(nearest[1] if nearest else required):
                        nearest = number, absent
        expected = ",".join(column.name for column in required)
        if nearest:
            names = ", ".join(column.name for column in nearest[1])
            raise KinfError(
                f"{self.path}, line {nearest[0]}: the header lacks {names} (expected {expected}; see --columns)"
            )
        raise KinfError(f"{self.path} has no header line naming its columns: expected {expected}; see --columns")

    def _rows(self, stream: TextIO) -> Iterator[tuple[int, list[str]]]:
        lines = islice(_lines(stream, self.path), self._header_line, None)
        needed = max(place for place, _ in self._found.values()) + 1
        for number, row in enumerate(_split(lines, self._delimiter), self._header_line + 1):
            if not "".join(row).strip(" \t\x1a") or _COMMENT.match(row[0]):
                continue
            if len(row) != self._width and (len(row) < needed or "".join(row[self._width :]).strip()):
                hint = (
                    ": are commas used as decimal marks too?"
                    if len(row) > self._width and self._delimiter == ","
                    else ""
                )
                raise KinfError(f"{self.path}, line {number}: {len(row)} cells under a header of {self._width}{hint}")
            yield number, row

    def _number(self, cell: str, name: str, line: int) -> float:
        text = cell.strip().replace("−", "-")
        where = f"{self.path}, line {line}, column {name}"
        if text.lower() in _MISSING:
            return math.nan
        if self._delimiter == "," and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            raise KinfError(f"{where}: the comma in {text!r} may mark thousands or decimals: write it with a point")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            return self._date(text, name, where)
        self._marks.update({mark: line for mark in ",." if mark in text and mark not in self._marks})
        return value

    def _date(self, text: str, name: str, where: str) -> float:
        try:
            moment = datetime.fromisoformat(text if name == "t" else "")
        except ValueError:
            raise KinfError(f"{where}: {text[:40]!r} is not a number{' or an ISO 8601 time' * (name == 't')}") from None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / self._found[name][1]

    def _column(self, name: str, rows: list[tuple[int, list[str]]]) -> np.ndarray:
        place, factor = self._found[name]
        cells = [row[place] for _, row in rows]
        try:
            values = np.array(cells, dtype=float)
            if "." not in self._marks:
                self._marks.update(
                    islice(((".", n) for (n, _), cell in zip(rows, cells, strict=True) if "." in cell), 1)
                )
        except ValueError:
            values = np.array([self._number(cell, name, line) for (line, _), cell in zip(rows, cells, strict=True)])
        if len(self._marks) > 1:
            raise KinfError(
                f"{self.path}: line {self._marks[',']} has a comma in a number and line {self._marks['.']} a point: "
                "save it with one decimal mark and no thousands separator"
            )
        return values * factor

    def batches(self) -> Iterator[Batch]:
        """An optional column that the file lacks is all NaN. `line` says where each row stood."""
        latest, empty = -math.inf, True
        with open_text(self.path) as stream:
            source = self._rows(stream)
            while rows := list(islice(source, BATCH_ROWS)):
                batch = {
                    column.name: self._column(column.name, rows) if column.name in self else np.full(len(rows), np.nan)
                    for column in self._wanted
                }
                batch["line"], empty = np.array([line for line, _ in rows]), False
                if "t" in self:
                    self.require(batch, np.isfinite(batch["t"]), "t is missing")
                    self.require(
                        batch, np.diff(batch["t"], prepend=latest) >= 0, "t runs backwards: sort the rows by time"
                    )
                    latest = batch["t"][-1]
                yield self._naming.turned(batch)
        if empty:
            raise KinfError(f"{self.path} has a header and no rows")

    def require(self, batch: Batch, good: np.ndarray, problem: str) -> None:
        """Refuse the file at the first row that is not `good`."""
        if not good.all():
            raise KinfError(f"{self.path}, line {batch['line'][np.argmin(good)]}: {problem}")

    def whole(self) -> Batch:
        return joined(self.batches())


def joined(batches: Iterable[Batch]) -> Batch:
    parts = list(batches)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def require_csv(data: Path, reader: str, names: Iterable[str]) -> None:
    """For a model that reads one table, with `t` and these columns."""
    if data.is_dir():
        raise KinfError(f"{data} is a folder, but {reader} takes one CSV: t,{','.join(names)}")


def locate(data: Path, stem: str) -> Path | None:
    """A recording folder's `stem`.csv, in any letter case, gzipped or not."""
    names = [f"{stem}{suffix}{packed}" for suffix in (".csv", ".tsv") for packed in ("", ".gz")]
    present = {path.name.lower(): path for path in sorted(data.iterdir())}
    return next((present[name] for name in names if name in present), None)


def member(data: Path, stem: str) -> Path:
    """The file itself, or the folder's member of that name."""
    found = locate(data, stem) if data.is_dir() else data
    if found is None:
        raise KinfError(f"{data} has no {stem}.csv")
    return found
