from argparse import Namespace

from kinf.api.commands import smooth
from kinf.cli import common


def run(arguments: Namespace) -> None:
    facts = smooth.run(**common.given(arguments), watcher=common.Terminal(arguments)).facts
    common.finish(arguments, facts, f"Wrote {facts['samples']:,} smoothed rows to {arguments.out}.")
