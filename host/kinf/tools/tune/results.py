"""Writes the tuned model and the picture of its innovations."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from kinf.files.output import replacing
from kinf.files.text import open_text
from kinf.runs.whiteness import LAGS
from kinf.tools.tune.noises import Tuning


def write_model(source: Path, settings: Mapping[str, Any], tuning: Tuning, path: Path) -> None:
    """The user's file with its comments, the `--set` overrides, and the estimates."""
    with open_text(source) as stream:
        content = tomlkit.parse(stream.read().replace("\xa0", " ").rstrip("\x1a"))
    found = {f"model.{key}": matrix.tolist() for key, matrix in tuning.matrices.items()}
    for key, value in {**settings, **found}.items():
        *sections, last = key.split(".")
        table: Any = content
        for name in sections:
            if name not in table:
                table[name] = {}
            table = table[name]
        table[last] = value
    with replacing(path) as output:
        output.write(tomlkit.dumps(content))


def write_plot(tuning: Tuning, path: Path) -> None:
    from matplotlib.figure import Figure

    count, lags = len(tuning.channels), np.arange(1, LAGS + 1)
    figure = Figure(figsize=(10, 1 + 2.4 * count), layout="constrained")
    axes = figure.subplots(count, 2, sharex=True, sharey="row", squeeze=False)
    for column, (title, found) in enumerate((("Before", tuning.before), ("After", tuning.after))):
        axes[0, column].set_title(f"{title}: mean NIS {found.nis:.3g}, Ljung-Box p = {found.p_value:.2g}")
        for row, name in enumerate(tuning.channels):
            band = 1.96 / np.sqrt(tuning.counts[row])
            axes[row, column].axhspan(-band, band, color="0.85", label="95 % of white noise")
            axes[row, column].bar(lags, found.autocorrelation[row], width=0.5, color=("C1", "C0")[column])
            axes[row, 0].set_ylabel(f"autocorrelation of {name}")
        axes[-1, column].set(xlabel="lag, in samples", xticks=[1, *range(5, LAGS + 1, 5)])
    axes[0, 1].legend()
    with replacing(path, "wb") as stream:
        figure.savefig(stream, format="png", dpi=110)
