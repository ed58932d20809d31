from argparse import Namespace
from pathlib import Path

import numpy as np

from kinf.base.errors import KinfError
from kinf.cli import common
from kinf.files import calibration
from kinf.files.output import CsvWriter, free_name, refuse_folder, refuse_overwriting, replacing
from kinf.files.table import Batch
from kinf.tools.calibrate import accel, gyro, mag, noise, recording
from kinf.tools.calibrate.result import Fit

_RESIDUAL_UNITS = {"accel": "m/s²", "gyro": "rad", "mag": "µT"}
_LABELS = {
    "gyro_density": "gyro density (rad/s/√Hz)",
    "gyro_instability": "gyro instability (rad/s)",
    "gyro_walk": "gyro walk (rad/s/√s)",
    "accel_density": "accel density (m/s²/√Hz)",
    "accel_instability": "accel instability (m/s²)",
    "accel_walk": "accel walk (m/s²/√s)",
    "offset": "offset",
    "slope": "slope (per °C)",
    "matrix": "matrix",
}
_Q_UNITS = {"gyro": "rad²", "gyro_bias": "rad²/s²", "accel": "m²/s²", "accel_bias": "m²/s⁴"}


def _record(arguments: Namespace, out: Path) -> tuple[Path, Batch]:
    """Saved before the fit, under a new name each time, so that a refusal loses nothing."""
    from kinf.tools.calibrate import live

    say = common.speaker(arguments)
    batch = live.collect(arguments.what, common.port(arguments), arguments.baud, arguments.seconds, say)
    path = free_name(out.with_name(f"{out.name if out.suffix == '.csv' else out.stem}.csv"))
    with replacing(path) as stream:
        writer = CsvWriter(stream, ["t", *(sensor + axis for sensor in "gam" for axis in "xyz"), "temp"], 9)
        writer.write(np.column_stack([batch[name] for name in ("t", "gyro", "accel", "mag", "temperature")]))
    say(f"Saved the recording as {path}.")
    return path, batch


def _report(what: str, fit: Fit) -> list[str]:
    values, rows = fit.values, []
    for key in (key for key in _LABELS if key in values):
        sigmas = np.atleast_2d(values.get(f"{key}_sigma", np.zeros_like(values[key])))
        for k, row in enumerate(np.atleast_2d(values[key])):
            digits = 3 if what == "noise" else 6
            cells = [f"{v:.{digits}g}" + f" ± {s:.2g}" * bool(s) for v, s in zip(row, sigmas[k], strict=True)]
            rows.append([_LABELS[key] * (k == 0), *cells])
    for name, row in fit.facts.get("Q", {}).items():
        rows.append([f"Q per step, {name.replace('_', ' ')} ({_Q_UNITS[name]})", *(f"{value:.3g}" for value in row)])
    lines = [*fit.notes, common.table(["", *"xyz"], rows)]
    if "slope" in values:
        lines.append(f"The offset is at {values['reference_temperature']:.1f} °C.")
    if "residual" in values:
        lines.append(f"Residual: {values['residual']:.2g} {_RESIDUAL_UNITS[what]} rms.")
    return lines


def run(arguments: Namespace) -> None:
    what = arguments.what
    if arguments.data and (arguments.port or arguments.seconds):
        raise KinfError("--port and --seconds are for recording from a board: give them or DATA, not both")
    if arguments.field and what != "mag":
        raise KinfError("--field is for `kinf calibrate mag`")
    out = arguments.out or Path(f"{what}.cal.toml")
    refuse_folder(out)
    picture = out.with_suffix(".png")
    refuse_overwriting([], [out, picture])
    source, batch = recording.read(arguments.data, what) if arguments.data else _record(arguments, out)
    refuse_overwriting([source], [out, picture])
    try:
        if what == "mag":
            fit = mag.fit(batch, arguments.field)
        else:
            fit = {"noise": noise.fit, "accel": accel.fit, "gyro": gyro.fit}[what](batch, arguments.gravity)
    except KinfError as error:
        raise KinfError(f"{source}: {error}") from None
    from kinf.tools.calibrate import plots

    calibration.write(out, what, fit.values)
    plots.write(picture, what, fit)
    result = fit.values | fit.facts | {"method": fit.method, "notes": fit.notes, "file": str(out), "plot": str(picture)}
    common.finish(arguments, result, *_report(what, fit), f"Wrote {out} and {picture}.")
