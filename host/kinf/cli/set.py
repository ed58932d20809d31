from argparse import Namespace

from kinf.base.errors import KinfError
from kinf.board.retune import retune
from kinf.cli import common
from kinf.files.document import parse_settings
from kinf.filters import load_model


def run(arguments: Namespace) -> None:
    files = [change for change in arguments.changes if "=" not in change]
    settings = parse_settings([*(change for change in arguments.changes if "=" in change), *arguments.set])
    if len(files) > 1 or not (files or settings):
        raise KinfError("give KEY=VALUE for each key to change, or one model file")
    retune(common.port(arguments), settings, load_model(files[0]) if files else None, arguments.save, arguments.baud)
    lasting = "and keeps them" if arguments.save else "until its next reset (--save keeps them)"
    common.finish(arguments, {"applied": True, "saved": arguments.save}, f"The board runs the new numbers, {lasting}.")
