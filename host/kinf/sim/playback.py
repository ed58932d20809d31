"""Simulated measurements for a linear model on the simulator, played by a hook."""

from kinf.compiler.build import Build
from kinf.compiler.flatten import board_source
from kinf.filters.common.model import Model
from kinf.sim.runtimes import DEVICE
from kinf_shared.layout import INPUT

_STEPS = 1500


def hook() -> str:
    return board_source((DEVICE / "playback.py").read_text(encoding="utf-8"))


def files(model: Model, result: Build) -> dict[str, bytes]:
    batch = model.example(_STEPS, seed=1)
    records = result.program.layout(result.width).records(INPUT, INPUT, batch, len(batch["t"]))
    return {"ukinf/playback.bin": records.tobytes()}
