from argparse import Namespace

from kinf.api.commands import simulate
from kinf.cli import common


def run(arguments: Namespace) -> None:
    facts = simulate.run(**common.given(arguments)).facts
    common.finish(arguments, facts, f"Wrote {', '.join(facts['files'])} to {arguments.out}.")
