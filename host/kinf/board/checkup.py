"""What `kinf doctor` makes of the chips."""

from kinf.board.rig import Chip
from kinf.board.survey import Survey
from kinf.files import boards
from kinf.files.boards import Board


def judge_chips(board: Board, chips: list[Chip], survey: Survey) -> list[str]:
    problems = [f"{chip}: kinf has no driver for it" for chip in chips if chip.role and not chip.family]
    if not chips:
        problems.append(
            f"No chip answers. Check power, pull-ups, and that no wires are swapped: {boards.wiring(board)}"
        )
    elif not any(chip.role == "imu" and chip.family for chip in chips):
        problems.append("No IMU that kinf can drive answers: docs/sensors.md lists them")
    return problems
