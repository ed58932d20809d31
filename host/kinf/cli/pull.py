from argparse import Namespace

from kinf.board.pull import pull
from kinf.cli import common


def run(arguments: Namespace) -> None:
    runs = pull(common.port(arguments), arguments.out, arguments.folder, arguments.delete, common.speaker(arguments))
    fate = "deleted from" if arguments.delete else "still on"
    common.finish(arguments, {"runs": runs}, f"Pulled {len(runs)} runs. They are {fate} the board.")
