"""What the commands share: loading the model, and printing."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kinf.base.errors import KinfError
from kinf.files.document import parse_settings
from kinf.filters import load_model
from kinf.filters.common.model import Model

_RECORDED = "imu", "gnss", "gnss2", "mag", "air", "baro", "truth"


def model(arguments: Namespace) -> Model:
    settings = parse_settings(arguments.set)
    if hasattr(arguments, "board"):
        settings = {key: value for key, value in settings.items() if not key.startswith("board.")}
    return load_model(arguments.model, settings)


def calibrated_model(arguments: Namespace) -> Model:
    """The model, with `--calibration` applied to its noise figures and to the recordings that it reads."""
    from kinf.files import calibration, corrections

    plain = model(arguments)
    if not arguments.calibration:
        return plain
    if "imu" not in plain.sensors():
        raise KinfError("--calibration is for a preset that reads an IMU")
    found = calibration.read(arguments.calibration)
    return plain.changed(
        corrections.noise_settings(found, plain.document), lambda batch: corrections.corrected(batch, found)
    )


def inputs(arguments: Namespace) -> list[Path]:
    """The files that a command on a recording must not write over."""
    recorded = [path for path in arguments.data.glob("*") if path.name.lower().split(".")[0] in _RECORDED]
    return [Path(arguments.model), *map(Path, arguments.calibration), arguments.data, *recorded]


def board_settings(arguments: Namespace) -> dict[str, Any]:
    """Each `--set board.KEY=VALUE`."""
    settings = parse_settings(arguments.set)
    return {key.removeprefix("board."): value for key, value in settings.items() if key.startswith("board.")}


def port(arguments: Namespace) -> str:
    from kinf.board.ports import find_port

    return str(arguments.port or find_port())


def speaker(arguments: Namespace) -> Callable[[str], None]:
    """Prints a line, unless only JSON is wanted."""
    return (lambda _: None) if arguments.json else lambda line: print(line, flush=True)


def finish(arguments: Namespace, result: dict[str, Any], *lines: str) -> None:
    print(json.dumps(result, default=lambda value: value.tolist()) if arguments.json else "\n".join(lines))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column to the left, the others to the right."""
    lines = [header, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join("  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]) for line in lines)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and nothing elsewhere. Gives the function that advances it."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = label, BarColumn(), "{task.completed:,.0f}", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda count: bar.advance(task, count)
