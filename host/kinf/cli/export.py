from argparse import Namespace
from dataclasses import asdict

from kinf.cli import common
from kinf.runs.export import export


def run(arguments: Namespace) -> None:
    with common.progress("Exporting") as advance:
        result = export(arguments.log, arguments.out, advance)
    lines = [f"Wrote {result.rows:,} rows to {arguments.out}."]
    if result.rows < result.samples:
        lines.append(f"{result.samples - result.rows:,} samples have no position, and were left out.")
    if result.lost:
        lines.append(f"{result.lost:,} samples were lost before they reached the log, and have no row.")
    if result.runs > 1:
        models = f", of {result.models} different models" if result.models > 1 else ""
        lines.append(f"The log holds {result.runs} runs{models}, which follow one another in the file.")
    if not result.complete:
        lines.append("The log was cut short; all that it holds was exported.")
    common.finish(arguments, asdict(result), *lines)
