from argparse import Namespace

from kinf.api.commands import report
from kinf.cli import common
from kinf.cli.compare import summary


def run(arguments: Namespace) -> int:
    result = report.run(**common.given(arguments), watcher=common.Terminal(arguments))
    common.finish(arguments, result.facts, *summary(result.detail), f"The report is {result.facts['report']}.")
    return 0 if result.detail.passed else 1
