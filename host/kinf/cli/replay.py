import sys
from argparse import Namespace
from itertools import chain

from kinf.base.errors import KinfError
from kinf.board.replay import replay
from kinf.cli import common
from kinf.files.output import refuse_overwriting


def run(arguments: Namespace) -> None:
    if arguments.reference and (arguments.port or arguments.log or arguments.engine):
        raise KinfError("--reference uses no board, so it takes no --port, --engine or --log")
    data = arguments.data
    refuse_overwriting(common.inputs(arguments), [arguments.out, arguments.log])
    model, notes = common.calibrated_model(arguments).fitted_to(data)
    for note in notes:
        print(note, file=sys.stderr)
    batches = model.read(data)
    batches = chain([next(batches)], batches)  # most faults in a file show here, before a board is disturbed
    port = None if arguments.reference else arguments.port or "sim"
    with common.progress("Replaying") as advance:
        rows = replay(model, batches, arguments.out, port, arguments.log, arguments.engine, advance)
    done = f"Wrote {rows:,} rows to {arguments.out}, from {port or 'the float64 reference'}."
    common.finish(arguments, {"samples": rows, "notes": notes}, done)
