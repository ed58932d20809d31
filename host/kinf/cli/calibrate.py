from argparse import Namespace

import numpy as np

from kinf.api.commands import calibrate
from kinf.cli import common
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
    result = calibrate.run(**common.given(arguments), watcher=common.Terminal(arguments))
    wrote = f"Wrote {result.facts['file']} and {result.facts['plot']}."
    common.finish(arguments, result.facts, *_report(arguments.what, result.detail), wrote)
