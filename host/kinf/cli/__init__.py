"""The `kinf` command. Each subcommand's module is imported only when it runs, which keeps start-up quick."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from kinf.base.errors import CheckFailed, KinfError
from kinf.cli.arguments import parser
from kinf.cli.spelling import spell_what_cannot_be_encoded


def execute(arguments: Namespace) -> int:
    from kinf.api.calling import reading

    with reading(vars(arguments)):
        return int(import_module(f"kinf.cli.{arguments.command}").run(arguments) or 0)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 1 if a comparison or check failed, 2 for bad input."""
    spell_what_cannot_be_encoded()
    arguments = parser().parse_args(argv)
    try:
        return execute(arguments)
    except (KinfError, OSError) as error:
        message = (
            f"{error.filename or 'a file'}: {error.strerror or error}" if isinstance(error, OSError) else str(error)
        )
        print(f"kinf: {message}", file=sys.stderr)
        if getattr(arguments, "json", False):
            print(json.dumps({"error": message}))
        return 1 if isinstance(error, CheckFailed) else 2
    except KeyboardInterrupt:
        print("kinf: interrupted", file=sys.stderr)
        return 130
