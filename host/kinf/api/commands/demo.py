"""`kinf demo`: the whole chain on the simulator."""

from pathlib import Path

from kinf.api.result import Result
from kinf.api.watcher import QUIET, Watcher
from kinf.tools.demo import Outcome, demo

LOG = "run.mcap"


def run(out: Path, watcher: Watcher = QUIET) -> Result[Outcome]:
    page = out / "run.html"
    with watcher.progress("Samples") as advance:
        outcome = demo(out / LOG, page, watcher.say, advance)
    found = outcome.comparison
    facts = {"passed": found.passed, "samples": found.samples, "max_error_sigma": found.max_error_sigma}
    return Result(
        facts | {"outage_error_m": outcome.error, "outage_sigma_m": outcome.sigma, "report": str(page)}, outcome
    )
