"""`kinf compare`: a log against the float64 reference."""

from dataclasses import asdict
from pathlib import Path

from kinf.api.result import Result
from kinf.api.watcher import QUIET, Watcher
from kinf.runs.compare import Comparison, compare
from kinf.runs.log.reader import LogReader


def run(log: Path, watcher: Watcher = QUIET) -> Result[Comparison]:
    reader = LogReader(log)
    with watcher.progress("Comparing") as advance:
        found = compare(reader, lambda _model, samples, _reference: advance(len(samples.t)))
    return Result({"passed": found.passed, **asdict(found), "complete": reader.complete}, found)
