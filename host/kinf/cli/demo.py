from argparse import Namespace

from kinf.api.commands import demo
from kinf.cli import common
from kinf.cli.compare import summary


def run(arguments: Namespace) -> int:
    result = demo.run(**common.given(arguments), watcher=common.Terminal(arguments))
    outcome = result.detail
    common.finish(
        arguments,
        result.facts,
        *(f"   {line}" for line in summary(outcome.comparison)),
        f"After {outcome.distance:.0f} m with no fix: {outcome.error:.1f} m off, and sigma {outcome.sigma:.1f} m.",
        f"The log is {arguments.out / demo.LOG}.",
        f"Open the report in a browser: {result.facts['report']}",
    )
    return 0 if outcome.comparison.passed else 1
