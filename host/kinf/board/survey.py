"""Asks a board what is wired to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kinf.board.connection import Connection
from kinf.board.rig import Chip
from kinf.board.storage import TRIAL, Storage
from kinf.compiler import build
from kinf.files.boards import Board


class Survey:
    def __init__(self, connection: Connection, board: Board) -> None:
        self._connection, self._board = connection, board.model_dump(exclude_none=True)

    def chips(self) -> list[Chip]:
        return [Chip(*chip) for chip in self._connection.evaluate(f"survey.chips({self._board!r})")]

    def receiver(self) -> dict[str, Any] | None:
        found: dict[str, Any] | None = self._connection.evaluate(f"survey.receiver({self._board!r})")
        return found


@contextmanager
def surveying(connection: Connection, board: Board) -> Iterator[Survey]:
    """From a fresh raw REPL, to another."""
    Storage(connection).stage(TRIAL, build.modules(["ukinf.devices.survey"]))
    try:
        connection.execute(f"import sys\nsys.path.insert(0, {TRIAL!r})\nfrom ukinf import survey")
        yield Survey(connection, board)
    finally:
        connection.enter()
        Storage(connection).remove(TRIAL)
