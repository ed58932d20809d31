"""`kinf tune`: a linear model's noises, or a receiver's delays, from a recording."""

from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from kinf.api.commands.common import DRAWING, Settings
from kinf.api.result import Result
from kinf.base.errors import KinfError
from kinf.files.output import refuse_folder, refuse_overwriting
from kinf.filters import load_model
from kinf.filters.linear.model import Linear
from kinf.tools.tune import results
from kinf.tools.tune.delay import Delays, find_delays
from kinf.tools.tune.noises import Tuning, tune

_DETAILS = ("before", "after", "estimates", "undetermined", "notes")


class Advice(NamedTuple):
    """The delays to set, once the IMU's stamps are moved back by `early`."""

    found: Delays
    early: float
    delay: float
    velocity_delay: float


def _delay(data: Path) -> Result[Advice]:
    found = find_delays(data)
    velocity = found.delay if found.velocity_delay is None else found.velocity_delay
    # A position delay that the recording leaves vague is better taken from the velocity's.
    position = found.delay if found.delay_sigma < 0.05 else velocity
    early = max(0.0, -position, -velocity)
    return Result(asdict(found) | {"imu_shift": -early}, Advice(found, early, position + early, velocity + early))


def _noises(model: str, settings: Settings, data: Path, method: str, out: Path | None) -> Result[Tuning]:
    loaded, source = load_model(model, settings), Path(model)
    if not isinstance(loaded, Linear):
        raise KinfError(
            f"{model} is a preset or a nonlinear model, and tuning needs a linear model file with F, H "
            "and a first guess of Q and R. For a preset's sensors, use `kinf calibrate noise` and `kinf tune delay`"
        )
    out = out or source.with_name(f"{source.stem}-tuned.toml")
    refuse_folder(out)
    plot = out.with_suffix(".png")
    refuse_overwriting([source, data], [out, plot])
    tuning = tune(loaded, data, method)
    results.write_model(source, settings, tuning, out)
    with DRAWING:
        results.write_plot(tuning, plot)
    gains, system = tuning.gains, tuning.gains.system
    facts = tuning.matrices | {"Q": system.Q, "R": system.R, "S": system.S, "Kf": gains.Kf, "Kp": gains.Kp}
    details = {key: value for key, value in asdict(tuning).items() if key in _DETAILS}
    files = {"method": method, "model": str(out), "plot": str(plot)}
    return Result(facts | details | files, tuning)


def run(model: str, settings: Settings, data: Path, method: str, out: Path | None) -> Result[Advice] | Result[Tuning]:
    return _delay(data) if model == "delay" else _noises(model, settings, data, method, out)
