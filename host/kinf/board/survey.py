"""Asks a board what is wired to it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from kinf.board.connection import Connection
from kinf.board.rig import Chip
from kinf.board.storage import TRIAL, Storage
from kinf.compiler import build, flatten
from kinf.files.boards import Board

_SURVEY = "ukinf.devices.survey"


class Survey:
    def __init__(self, connection: Connection, board: Board) -> None:
        self._connection, self._board = connection, board.model_dump(exclude_none=True)
        self._storage = Storage(connection)
        self._staged: set[str] = set()
        self._storage.stage(TRIAL, {})
        connection.execute(f"import sys\nsys.path.insert(0, {TRIAL!r})\nboard = {self._board!r}")

    def ask(self, expression: str, modules: Iterable[str] = ()) -> Any:
        """Evaluate on the board an expression whose value is a literal.

        It may use `board`, the board file as a dict, `survey`, and each of the firmware's `modules` by the last part
        of its name.
        """
        roots = [_SURVEY, *modules]
        files = {name: code for name, code in build.modules(roots).items() if name not in self._staged}
        self._storage.add(TRIAL, files)
        self._staged |= set(files)
        for root in roots:
            name = flatten.board_name(root)
            self._connection.execute(f"import {name}\n{root.rpartition('.')[2]} = sys.modules[{name!r}]")
        return self._connection.evaluate(expression)

    def chips(self) -> list[Chip]:
        return [Chip(*chip) for chip in self.ask("survey.chips(board)")]

    def receiver(self) -> dict[str, Any] | None:
        found: dict[str, Any] | None = self.ask("survey.receiver(board)")
        return found


@contextmanager
def surveying(connection: Connection, board: Board) -> Iterator[Survey]:
    """From a fresh raw REPL, to another."""
    try:
        yield Survey(connection, board)
    finally:
        connection.enter()
        Storage(connection).remove(TRIAL)
