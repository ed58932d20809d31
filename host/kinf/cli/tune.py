from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from kinf.base.errors import KinfError
from kinf.cli import common
from kinf.files.document import parse_settings
from kinf.files.output import refuse_folder, refuse_overwriting
from kinf.filters.linear.model import Linear
from kinf.tools.tune import results
from kinf.tools.tune.delay import find_delays
from kinf.tools.tune.noises import Tuning, tune

_DETAILS = ("before", "after", "estimates", "undetermined", "notes")


def _delay(arguments: Namespace) -> None:
    found = find_delays(arguments.data)
    lines = [f"Positions are {found.delay:.3f} ± {found.delay_sigma:.3f} s late against the IMU."]
    if found.velocity_delay is not None:
        lines.append(f"Velocities are {found.velocity_delay:.3f} ± {found.velocity_delay_sigma:.3f} s late.")
    velocity = found.delay if found.velocity_delay is None else found.velocity_delay
    # A position delay that the recording leaves vague is better taken from the velocity's.
    position = found.delay if found.delay_sigma < 0.05 else velocity
    early = max(0.0, -position, -velocity)
    if early > 0.01:
        lines.append(f"A fix cannot be early, so the IMU's stamps are late. First subtract {early:.3f} s from them.")
    lines.append(f"Use: --set gnss.delay={position + early:.3f} --set gnss.velocity_delay={velocity + early:.3f}")
    common.finish(arguments, asdict(found) | {"imu_shift": -early}, *lines)


def _report(tuning: Tuning) -> list[str]:
    entries = (
        [f"  {name}", f"{e.guess:.4g}", f"{e.value:.4g}", "not determined" if e.sigma is None else f"± {e.sigma:.2g}"]
        for name, e in tuning.estimates.items()
    )
    gain = zip(tuning.gains.system.states, tuning.gains.Kf, strict=True)
    checks = (
        [f"  {name}", f"{w.nis:.4g}", f"{w.ljung_box:.1f}", f"{w.p_value:.2g}", "yes" if w.white else "no"]
        for name, w in (("before", tuning.before), ("after", tuning.after))
    )
    lines = [
        common.table(["Noise", "first guess", "tuned", "sigma"], entries) + "\n",
        common.table(["Filter gain Kf", *tuning.channels], ([f"  {n}", *(f"{v:.6g}" for v in k)] for n, k in gain))
        + "\n",
        common.table(["Innovations", "mean NIS", "Ljung-Box", "p", "white"], checks) + "\n",
    ]
    for change in tuning.undetermined:
        parts = ", ".join(f"{part:+.3g} to {name}" for name, part in change.items())
        lines.append(f"Not determined: adding any multiple of ({parts}) fits as well.")
    return lines + tuning.notes


def _noises(arguments: Namespace) -> None:
    model, source = common.model(arguments), Path(arguments.model)
    if not isinstance(model, Linear):
        raise KinfError(
            f"{arguments.model} is a preset or a nonlinear model, and tuning needs a linear model file with F, H "
            "and a first guess of Q and R. For a preset's sensors, use `kinf calibrate noise` and `kinf tune delay`"
        )
    out = arguments.out or source.with_name(f"{source.stem}-tuned.toml")
    refuse_folder(out)
    plot = out.with_suffix(".png")
    refuse_overwriting([source, arguments.data], [out, plot])
    tuning = tune(model, arguments.data, arguments.method)
    results.write_model(source, parse_settings(arguments.set), tuning, out)
    results.write_plot(tuning, plot)
    gains, system = tuning.gains, tuning.gains.system
    result = tuning.matrices | {"Q": system.Q, "R": system.R, "S": system.S, "Kf": gains.Kf, "Kp": gains.Kp}
    details = {key: value for key, value in asdict(tuning).items() if key in _DETAILS}
    files = {"method": arguments.method, "model": str(out), "plot": str(plot)}
    common.finish(arguments, result | details | files, *_report(tuning), f"Wrote {out} and {plot}.")


def run(arguments: Namespace) -> None:
    (_delay if arguments.model == "delay" else _noises)(arguments)
