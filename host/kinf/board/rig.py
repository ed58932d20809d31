"""A rig: a board, the chips that were found on it, and what the user's own code adds."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Program, ints
from kinf.board.scaling import with_sensors
from kinf.files.boards import Board, wiring
from kinf.files.calibration import SENSORS, Calibration
from kinf.files.corrections import kernel_corrections
from kinf.filters.common.model import Model
from kinf_shared import fix
from kinf_shared.layout import SCRATCH


class Chip(NamedTuple):
    """As the board's survey reports it."""

    address: int | None  # None on SPI
    name: str
    family: str | None  # its driver
    role: str | None
    remark: str

    def __str__(self) -> str:
        where = "on SPI" if self.address is None else f"at 0x{self.address:02X}"
        return f"{self.name} {where}" + f" ({self.remark})" * bool(self.remark)


@dataclass(frozen=True)
class Rig:
    board: Board
    chips: list[dict[str, Any]] = field(default_factory=list)
    gnss: bool = False
    hook: str = ""  # its source
    calibration: Calibration = field(default_factory=Calibration)

    @property
    def document(self) -> dict[str, Any]:
        return asdict(self) | {
            "board": self.board.model_dump(exclude_none=True),
            "hook": bool(self.hook),
            "calibration": self.calibration.document,
        }

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Rig":
        """Enough to make a parameter block. The hook's source is not kept."""
        board, calibration = (
            Board.model_validate(document["board"]),
            Calibration.model_validate(document["calibration"]),
        )
        return cls(board, document["chips"], document["gnss"], "#" * document["hook"], calibration)

    @property
    def records(self) -> bool:
        return self.board.record is not None

    @property
    def watchdog(self) -> bool:
        return bool(self.board.loop.watchdog)

    def senses_as(self, other: "Rig", sensor: str) -> bool:
        """Whether a calibration of that sensor holds for both: the same kind of chip, mounted the same way."""
        role = "mag" if sensor == "mag" else "imu"
        mine, theirs = ([chip["name"] for chip in rig.chips if chip["role"] == role] for rig in (self, other))
        same_chip = mine == theirs or not mine or not theirs
        return same_chip and np.allclose(self.board.mounting(sensor), other.board.mounting(sensor))

    def settings(self, model: Model) -> dict[str, Any]:
        """What `ukinf.loop` reads."""
        period = 1 / self.board.imu.rate if self.chips else model.period
        return self.document | {
            "calibration": None,
            "period": min(max(1, round(period * 1e6)), 400_000_000),
            "dynamics": model.receiver_dynamics,
        }

    def modules(self) -> list[str]:
        """The parts of the firmware that `ukinf.loop` loads by name."""
        board = self.board
        needed = {"devices.sampling": self.chips, "devices.receiver": self.gnss, "link.recorder": self.records}
        needed["devices.hardware"] = bool(self.watchdog or (board.link and board.link.uart is not None))
        drivers = [f"drivers.{chip['family']}" for chip in self.chips]
        return [f"ukinf.{name}" for name in (*(name for name in needed if needed[name]), *drivers)]

    def _corrections(self) -> dict[str, np.ndarray]:
        return kernel_corrections(self.calibration, {name: self.board.mounting(name) for name in SENSORS})

    def extend(self, program: Program) -> Program:
        if self.chips:
            program = with_sensors(program, [chip["role"] for chip in self.chips], self._corrections())
        if self.gnss:
            program = program.extended(
                [ints("fix_ints", SCRATCH, np.zeros(fix.SIZE))], "ukinf.kernels.io.fixes", "read_fix"
            )
        return program.extended([], program.module, "elapse") if self.gnss and not self.chips else program


def _pick(role: str, board: Board, found: Sequence[Chip]) -> Chip | None:
    address, on_spi = getattr(board, role).address, role == "imu" and board.imu.bus == "spi"
    usable = [chip for chip in found if chip.role == role and chip.family and (chip.address is None) == on_spi]
    return next((chip for chip in usable if on_spi or address in (None, chip.address)), None)


def assemble(model: Model, board: Board, found: Sequence[Chip], hook: str) -> tuple[Model, Rig]:
    """Give the model the sensors that it needs, and those that it may use and the board has."""
    chips = []
    for role, needed in model.sensors().items():
        chip = _pick(role, board, found) if role != "gnss" else None
        if role == "gnss" and needed and board.gnss is None:
            raise KinfError(f"this filter needs a GNSS receiver, and {board.name} has no [gnss] section: give --board")
        if role != "gnss" and needed and chip is None:
            seen = f"Found: {'; '.join(map(str, found))}" if found else "Nothing answers"
            where = wiring(board) or "no bus: give --board"
            raise KinfError(
                f"no {role} that kinf can drive is on {board.name}, which has {where}. {seen}. See `kinf doctor`"
            )
        if chip:
            model = model.using(role, getattr(board, role).rate)
            ranges = (
                [round(model.settings.imu.gyro_range), round(model.settings.imu.accel_range)] if role == "imu" else []
            )
            entry = {"role": role, "name": chip.name, "family": chip.family, "address": chip.address, "ranges": ranges}
            chips.append(entry | {"rate": getattr(board, role).rate})
    return model, Rig(board, chips, "gnss" in model.sensors() and board.gnss is not None, hook)
