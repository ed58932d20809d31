"""What a step takes on a board, in time and in garbage, beside a textbook ulab filter on the same runtime."""

import base64
import math
from dataclasses import dataclass

import numpy as np

from kinf import design
from kinf.base.errors import KinfError
from kinf.board.connection import Connection, board_error
from kinf.board.storage import TRIAL, Storage, on_trial
from kinf.compiler import build
from kinf.filters.common.model import Model
from kinf.filters.linear.model import Linear
from kinf_shared.layout import INPUT

ROUNDS = 40
TEXTBOOK = "textbook ulab"
_CHUNK = 1536  # bytes of inputs sent at once


class UnfitError(KinfError):
    """This filter is too large for the board, though another may fit."""


@dataclass(frozen=True)
class Timing:
    filter: str
    engine: str
    microseconds: float
    allocated_bytes: int


def textbook(model: Model) -> str | None:
    """The board's expression for the textbook filter, or None where that would not give the model's estimates."""
    if not isinstance(model, Linear):
        return None
    system, program = model.system, model.program()
    extras = "varying", "correlated", "fades", "scheduled", "adapt"
    if program.module != "ukinf.kernels.linear.main" or any(program.options[name] for name in extras):
        return None
    if system.S.any() or system.perfect or model.plan.filtered.F.shape != system.F.shape:
        return None
    steady = program.options["form"] == "steady"
    matrices = {"F": system.F, "B": system.B, "H": system.H, "x0": system.x0}
    if steady:
        matrices["K"] = design.steady_state(system).Kf
    else:
        matrices |= {"Q": system.process_noise, "R": system.R, "P0": system.P0}
    listed = {name: np.asarray(value, float).tolist() for name, value in matrices.items()}
    return f"textbook.{'ConstantGain' if steady else 'Covariance'}({listed!r})"


def _start(connection: Connection, trial: str, records: np.ndarray, warm_up: int) -> None:
    """Add a trial to the board's list. Its first records are sent and used in pieces, so they need no room."""
    connection.execute(f"trials.append({trial})")
    count = max(1, _CHUNK // records[:1].nbytes)
    for part, then in ((records[:warm_up], "trials[-1].warm_up()"), (records[warm_up:], "")):
        for at in range(0, len(part), count):
            connection.execute(f"trials[-1].take({base64.b64encode(part[at : at + count].tobytes())!r})\n{then}")


def _measure(connection: Connection, name: str, model: Model, engine: str | None) -> list[Timing]:
    connection.serial.timeout = 10  # sim:ulab collects between commands, which can take over a second
    identity = connection.identify()
    platform = identity.platform(engine, model.width)
    result, rival = build.build(model, platform), textbook(model) if identity.ulab else None
    extra = build.modules(["ukinf.bench.timing", *(["ukinf.bench.textbook"] if rival else [])])
    Storage(connection).stage(TRIAL, extra | result.files)
    connection.execute(f"import sys\nsys.path.insert(0, {TRIAL!r})\nfrom ukinf import timing\ntrials = []")

    batch = model.example(model.bench_steps[1])
    count = len(batch["t"])
    warm_up = min(model.bench_steps[0], count - 1)
    records = result.program.layout(result.width).records(INPUT, INPUT, batch, count)
    _start(connection, "timing.built()", records, warm_up)
    engines = [platform.engine]
    if rival:
        connection.execute("from ukinf import textbook")
        inputs = np.hstack([batch["z"], batch["u"]]).astype(f"<f{identity.width}")
        _start(connection, f"timing.by_hand({rival})", inputs, warm_up)
        engines.append(TEXTBOOK)

    rounds = [[connection.evaluate(f"trials[{k}].time()") for k in range(len(engines))] for _ in range(ROUNDS)]
    steps, timings = count - warm_up, []
    for k, (whole, loop) in enumerate(np.min(rounds, axis=0).tolist()):
        allocated = connection.evaluate(f"trials[{k}].allocated()")
        microseconds = round(max(0, whole - loop) / steps, 3)
        timings.append(Timing(name, engines[k], microseconds, math.ceil(allocated / steps)))
    return timings


def measure(name: str, model: Model, port: str, engine: str | None = None) -> list[Timing]:
    """The mean step on simulated inputs."""
    with on_trial(port) as connection:
        try:
            return _measure(connection, name, model, engine)
        except KinfError as error:
            if str(error) == str(board_error("MemoryError")):
                raise UnfitError(str(error)) from None
            raise
