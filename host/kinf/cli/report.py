from argparse import Namespace
from dataclasses import asdict

from kinf.cli import common
from kinf.cli.compare import summary
from kinf.runs import report


def run(arguments: Namespace) -> int:
    out = arguments.out or arguments.log.parent / f"{arguments.log.stem}.html"
    with common.progress("Samples") as advance:
        result = report.write(arguments.log, out, advance)
    facts = {"passed": result.passed, **asdict(result), "report": str(out)}
    common.finish(arguments, facts, *summary(result), f"The report is {out}.")
    return 0 if result.passed else 1
