from argparse import Namespace

from kinf.api.commands import pull
from kinf.cli import common


def run(arguments: Namespace) -> None:
    facts = pull.run(**common.given(arguments), watcher=common.Terminal(arguments)).facts
    fate = "deleted from" if arguments.delete else "still on"
    common.finish(arguments, facts, f"Pulled {len(facts['runs'])} runs. They are {fate} the board.")
