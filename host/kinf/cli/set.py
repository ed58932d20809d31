from argparse import Namespace

from kinf.api.commands import set as set_command
from kinf.cli import common


def run(arguments: Namespace) -> None:
    facts = set_command.run(**common.given(arguments), watcher=common.Terminal(arguments)).facts
    lasting = "and keeps them" if arguments.save else "until its next reset (--save keeps them)"
    common.finish(arguments, facts, f"The board runs the new numbers, {lasting}.")
