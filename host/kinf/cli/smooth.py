import sys
from argparse import Namespace

from kinf.cli import common
from kinf.files.output import refuse_overwriting
from kinf.tools import smooth
from kinf.tools.smooth.logs import Log, is_log
from kinf.tools.smooth.run import Run


def run(arguments: Namespace) -> None:
    data = arguments.data
    refuse_overwriting(common.inputs(arguments), [arguments.out])
    model = common.calibrated_model(arguments)
    smooth.refuse_unsupported(model)
    if is_log(data):
        log = Log(data, model)
        model, notes, runs = log.model, log.notes, log.runs()
        if arguments.calibration:
            notes.append("--calibration gave only the noise figures: a log holds the samples as the filter took them")
    else:
        model, notes = model.fitted_to(data)
        runs = iter([Run(model.read(data))])
    with common.progress("Smoothing") as advance:
        rows = smooth.write(model, runs, arguments.out, advance)
    for note in notes:
        print(note, file=sys.stderr)
    common.finish(arguments, {"samples": rows, "notes": notes}, f"Wrote {rows:,} smoothed rows to {arguments.out}.")
