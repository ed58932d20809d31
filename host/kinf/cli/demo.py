from argparse import Namespace

from kinf.cli import common
from kinf.cli.compare import summary
from kinf.tools import demo


def run(arguments: Namespace) -> int:
    log, page = arguments.out / "run.mcap", arguments.out / "run.html"
    with common.progress("Samples") as advance:
        outcome = demo.demo(log, page, common.speaker(arguments), advance)
    result = outcome.comparison
    facts = {"passed": result.passed, "samples": result.samples, "max_error_sigma": result.max_error_sigma}
    common.finish(
        arguments,
        facts | {"outage_error_m": outcome.error, "outage_sigma_m": outcome.sigma, "report": str(page)},
        *(f"   {line}" for line in summary(result)),
        f"After {outcome.distance:.0f} m with no fix: {outcome.error:.1f} m off, and sigma {outcome.sigma:.1f} m.",
        f"The log is {log}.",
        f"Open the report in a browser: {page}",
    )
    return 0 if result.passed else 1
