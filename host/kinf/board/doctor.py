"""`kinf doctor`: what a board is, what is wired to it, and what to fix."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kinf import sim
from kinf.base.errors import KinfError
from kinf.board.checkup import judge_chips
from kinf.board.connection import Connection, Identity, connect
from kinf.board.reception import judge_receiver
from kinf.board.rig import Chip
from kinf.board.storage import Storage
from kinf.board.survey import surveying
from kinf.files import boards

_ROOM_FOR_INS = {"armv6m": 150_000, "armv7m": 150_000, "rv32imc": 170_000}  # bytes of heap; 105,000 with an FPU


@dataclass
class Diagnosis:
    identity: Identity
    engine: str | None = None
    board: str | None = None
    filter: str | None = None
    chips: list[Chip] = field(default_factory=list)
    receiver: dict[str, Any] | None = None
    problems: list[str] = field(default_factory=list)


def _examine(connection: Connection, name: str | None, settings: Mapping[str, Any]) -> Diagnosis:
    identity = connection.identify()
    result = Diagnosis(identity, board=name or boards.recognise(identity.machine))
    try:
        result.engine = identity.platform().engine
    except KinfError as error:
        result.problems.append(str(error))
        return result
    installed = Storage(connection).installed()
    result.filter = installed["model"].get("preset", "a model of your own") if installed else None
    if identity.free < _ROOM_FOR_INS.get(identity.arch or "", 105_000):
        result.problems.append(
            f"Only {identity.free:,} bytes of RAM are free, too few for the INS: does boot.py load much?"
        )
    if result.board is None:
        result.problems.append(
            f"kinf does not know the pins of this board: give --board ({', '.join(boards.names())}, or a file)"
        )
        return result
    board = boards.load_board(result.board, settings)
    with surveying(connection, board) as survey:
        result.chips = survey.chips()
        result.problems += judge_chips(board, result.chips, survey)
        result.receiver = survey.receiver() if board.gnss else None
    result.problems += judge_receiver(result.receiver) if board.gnss else []
    return result


def doctor(port: str, board: str | None, settings: Mapping[str, Any]) -> Diagnosis:
    if sim.is_simulator(port) and not (sim.drive(port) / sim.WORLD).exists():
        from kinf.sim.world import furnish

        furnish(sim.drive(port), boards.load_board(board or "sim", settings))
    with connect(port) as connection:
        connection.enter()
        try:
            return _examine(connection, board, settings)
        finally:
            connection.reboot()
