"""`kinf report`: a page that shows what the filter did."""

from dataclasses import asdict
from pathlib import Path

from kinf.api.result import Result
from kinf.api.watcher import QUIET, Watcher
from kinf.runs import report
from kinf.runs.compare import Comparison


def run(log: Path, out: Path | None, watcher: Watcher = QUIET) -> Result[Comparison]:
    out = out or log.parent / f"{log.stem}.html"
    with watcher.progress("Samples") as advance:
        found = report.write(log, out, advance)
    return Result({"passed": found.passed, **asdict(found), "report": str(out)}, found)
