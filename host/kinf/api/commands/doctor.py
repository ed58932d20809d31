"""`kinf doctor`: what a board is, and what is wired to it."""

from dataclasses import asdict

from kinf.api.commands.common import Settings, board_settings, port_or_usb
from kinf.api.result import Result
from kinf.board.doctor import Diagnosis, doctor


def run(port: str | None, board: str | None, settings: Settings) -> Result[tuple[str, Diagnosis]]:
    """The detail begins with the port that was used."""
    port = port_or_usb(port)
    found = doctor(port, board, board_settings(settings))
    facts = asdict(found) | {"arch": found.identity.arch, "chips": [chip._asdict() for chip in found.chips]}
    return Result(facts, (port, found))
