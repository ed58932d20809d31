"""`kinf export`: a log as a table or a map."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from kinf.api.result import Result
from kinf.api.watcher import QUIET, Watcher
from kinf.runs.export import Exported, export
from kinf.runs.export.rows import Rows


def run(log: Path, out: Path, watcher: Watcher = QUIET) -> Result[Exported]:
    with watcher.progress("Exporting") as advance:
        exported = export(log, out, advance)
    return Result(asdict(exported), exported)


def estimates(log: Path) -> dict[str, np.ndarray]:
    return {name: values.astype(float) for name, values in Rows(log).estimates().items()}
