"""The table as argparse takes it: for the command line, and for the script that completes it."""

from argparse import ArgumentParser
from typing import Any

from kinf import __version__
from kinf.api.grammar.argument import Argument
from kinf.api.grammar.table import COMMANDS


def _options(argument: Argument) -> dict[str, Any]:
    if argument.kind == "switch":
        return {"action": "store_true"}
    options = {"metavar": argument.metavar, "type": argument.check, "choices": argument.choices}
    if argument.kind != "required":
        options["default"] = argument.absent()
    if not argument.is_flag:
        return options | {"nargs": {"optional": "?", "repeated": "*"}.get(argument.kind)}
    action = "append" if argument.kind == "repeated" else "store"
    return options | {"dest": argument.key, "action": action, "required": argument.kind == "required"}


def parser() -> ArgumentParser:
    top = ArgumentParser(prog="kinf", description="Kalman filters for MicroPython boards.", allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"kinf {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, arguments) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for argument in arguments:
            command.add_argument(argument.name, help=argument.help, **_options(argument))
    return top
