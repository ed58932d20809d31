"""`kinf doctor`: what a board is, what is wired to it, and what to fix."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kinf import sim
from kinf.base.errors import KinfError
from kinf.board.connection import Connection, Identity, connect
from kinf.board.rig import Chip
from kinf.board.storage import Storage
from kinf.board.survey import surveying
from kinf.files import boards
from kinf.files.boards import Board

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


def _judge_chips(board: Board, chips: list[Chip]) -> list[str]:
    problems = [f"{chip}: kinf has no driver for it" for chip in chips if chip.role and not chip.family]
    if not chips:
        problems.append(
            f"No chip answers. Check power, pull-ups, and that no wires are swapped: {boards.wiring(board)}"
        )
    elif not any(chip.role == "imu" and chip.family for chip in chips):
        problems.append("No IMU that kinf can drive answers: docs/sensors.md lists them")
    return problems


def judge_receiver(found: Mapping[str, Any] | None) -> list[str]:
    if found is None:
        return ["No receiver answers at any baud rate. Its TX goes to the board's RX; check that, and its power"]
    problems, load = [], found["bytes_per_second"] * 10 / found["baud"]
    if load > 0.85:
        problems.append(
            f"The receiver fills {load:.0%} of its {found['baud']} baud line, so fixes come late or cut. "
            "kinf sets a u-blox up by itself; for another, raise its baud rate, or turn off all but GGA and RMC"
        )
    elif found["errors"] > 2:
        problems.append(f"{found['errors']} of the receiver's messages were damaged: check the ground wire")
    if not found["fixes"]:
        problems.append("The receiver talks, but has no fix yet: give its antenna a view of the sky")
    return problems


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
        result.receiver = survey.receiver() if board.gnss else None
    result.problems += _judge_chips(board, result.chips) + (judge_receiver(result.receiver) if board.gnss else [])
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
