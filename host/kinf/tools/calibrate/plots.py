"""A picture of each calibration's fit."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from kinf.files.output import replacing
from kinf.tools.calibrate.result import Fit

_MOST_POINTS = 6000


def _noise(figure: Figure, fit: Fit) -> None:
    tau = fit.curves["tau"]
    for axes, sensor, unit in zip(figure.subplots(1, 2), ("gyro", "accel"), ("rad/s", "m/s²"), strict=True):
        for k, axis in enumerate("xyz"):
            deviation, sigma = fit.curves[sensor][:, k], fit.curves[f"{sensor}_sigma"][:, k]
            axes.errorbar(tau, deviation, sigma, fmt=f"C{k}.-", label=axis)
            walk = fit.values.get(f"{sensor}_walk", np.zeros(3))[k]
            axes.plot(tau, np.sqrt(fit.values[f"{sensor}_density"][k] ** 2 / tau + walk**2 * tau / 3), f"C{k}:")
        axes.set(xscale="log", yscale="log", xlabel="averaging time (s)", ylabel=f"Allan deviation ({unit})")
        axes.set_title(f"{sensor} (dotted: the noise model)")
        axes.legend()


def _poses(axes: Any, fit: Fit) -> None:
    raw = fit.curves["raw"]
    rows = np.arange(0, len(raw), max(1, len(raw) // _MOST_POINTS))
    axes.plot(rows, raw[rows], linewidth=0.7, label=list("xyz"))
    for start, stop in fit.curves["still"]:
        axes.axvspan(start, stop, color="0.88", linewidth=0)
    axes.set(xlabel="sample", ylabel="raw reading", title="Still poses (shaded)")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _errors(axes: Any, fit: Fit, each: str, label: str) -> None:
    axes.bar(np.arange(len(fit.curves["errors"])) + 1, fit.curves["errors"])
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel=each, ylabel=label, title="Left after calibration")


def _accel(figure: Figure, fit: Fit) -> None:
    top, bottom = figure.subplots(2)
    _poses(top, fit)
    _errors(bottom, fit, "pose", "length less gravity (m/s²)")


def _gyro(figure: Figure, fit: Fit) -> None:
    panels = figure.subplots(3 if "errors" in fit.curves else 2)
    _poses(panels[0], fit)
    rest, warm = fit.curves["rest"], "slope" in fit.values
    along = fit.curves["temperature"] if warm else np.arange(len(rest)) / 2
    panels[1].plot(along, rest, ".", markersize=2)
    if warm:
        panels[1].plot(along, np.outer(along - fit.values["reference_temperature"], fit.values["slope"]), "k", lw=0.7)
    panels[1].set(xlabel="temperature (°C)" if warm else "time at rest (s)", ylabel="raw less offset", title="At rest")
    if "errors" in fit.curves:
        _errors(panels[2], fit, "turn", "miss (°)")


def _mag(figure: Figure, fit: Fit) -> None:
    top, bottom = figure.subplots(2, height_ratios=(3, 2))
    rows = np.arange(0, len(fit.curves["after"]), max(1, len(fit.curves["after"]) // _MOST_POINTS))
    x, y, z = fit.curves["directions"][rows].T
    seen = fit.curves["cells"] > 0
    colours = np.where(seen[..., None], (0.88, 0.95, 0.88), (0.95, 0.6, 0.55))
    top.imshow(colours, extent=(-180, 180, -1, 1), origin="lower", aspect="auto")
    top.plot(np.degrees(np.arctan2(y, x)), z, "k.", markersize=1.5)
    top.set(xlabel="direction from x towards y (°)", ylabel="z component")
    top.set_title(f"Coverage {seen.mean():.0%} (red: never seen)")
    for key, label in (("before", "offset removed"), ("after", "calibrated")):
        bottom.plot(rows, fit.curves[key][rows], linewidth=0.7, label=label)
    bottom.set(xlabel="sample", ylabel="strength (µT)")
    bottom.legend(loc="upper left", bbox_to_anchor=(1, 1))


def write(path: Path, what: str, fit: Fit) -> None:
    figure = Figure(figsize=(10, 4.5 if what == "noise" else 7), layout="constrained")
    {"noise": _noise, "accel": _accel, "gyro": _gyro, "mag": _mag}[what](figure, fit)
    with replacing(path, "wb") as stream:
        figure.savefig(stream, format="png", dpi=100)
