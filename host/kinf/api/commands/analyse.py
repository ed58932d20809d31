"""`kinf analyse`: what a linear model can see, and how its filter performs."""

from kinf.api.commands.common import Settings
from kinf.api.result import Result
from kinf.filters import load_model
from kinf.tools.analyse.summary import analyse


def run(model: str, settings: Settings, truth: str | None, steps: int, runs: int, seed: int) -> Result[None]:
    real = load_model(truth) if truth else None
    return Result(analyse(load_model(model, settings), real, steps, runs, seed), None)
