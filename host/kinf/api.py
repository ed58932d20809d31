"""The commands as functions, for notebooks and scripts. Bad input raises `KinfError`."""

import io
import json
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from kinf import cli
from kinf.base.errors import KinfError
from kinf.cli.arguments import parser

__all__ = ["KinfError", "analyse", "compare", "design", "estimates", "replay", "report", "run", "smooth"]

_Name = str | Path
_Settings = Mapping[str, Any] | None


def _toml(value: Any) -> str:
    return tomlkit.item(np.asarray(value).tolist()).as_string()


def run(command: str, *operands: _Name, settings: _Settings = None, **flags: Any) -> dict[str, Any]:
    """Any command. Gives what `--json` prints. A flag is its value, a list to repeat it, or True."""
    words = [command, "--json", *(f"--set={key}={_toml(value)}" for key, value in (settings or {}).items())]
    for name, given in flags.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                words.append(f"--{name}" if value is True else f"--{name}={value}")
    printed, complaint = io.StringIO(), io.StringIO()
    try:
        with redirect_stderr(complaint):
            arguments = parser().parse_args([*words, *(["--", *map(str, operands)] if operands else [])])
    except SystemExit:
        raise KinfError(complaint.getvalue().rpartition("error: ")[2].strip()) from None
    with redirect_stdout(printed):
        cli.execute(arguments)
    return dict(json.loads(printed.getvalue()))


def _table(command: str, *operands: _Name, **flags: Any) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "estimates.csv")
        run(command, *operands, out=out, **flags)
        names = out.read_text(encoding="utf-8").partition("\n")[0].split(",")
        values = np.genfromtxt(out, delimiter=",", skip_header=1, ndmin=2, encoding="utf-8")
    return dict(zip(names, values.T, strict=True))


def design(model: _Name, *, settings: _Settings = None, method: str = "dare") -> dict[str, Any]:
    """With its matrices as arrays."""
    result = run("design", model, settings=settings, method=method)
    return {key: np.array(value) if isinstance(value, list) else value for key, value in result.items()}


def analyse(model: _Name, *, settings: _Settings = None, **flags: Any) -> dict[str, Any]:
    return run("analyse", model, settings=settings, **flags)


def replay(model: _Name, data: _Name, *, settings: _Settings = None, **flags: Any) -> dict[str, np.ndarray]:
    """The columns of the estimate file."""
    return _table("replay", model, data, settings=settings, **flags)


def smooth(model: _Name, data: _Name, *, settings: _Settings = None, **flags: Any) -> dict[str, np.ndarray]:
    return _table("smooth", model, data, settings=settings, **flags)


def estimates(log: _Name) -> dict[str, np.ndarray]:
    """What the board estimated."""
    from kinf.runs.export.rows import Rows

    return {name: values.astype(float) for name, values in Rows(Path(log)).estimates().items()}


def compare(log: _Name) -> dict[str, Any]:
    """A failed comparison is no exception: look at `passed`."""
    return run("compare", log)


def report(log: _Name, out: _Name | None = None) -> dict[str, Any]:
    return run("report", log, out=out)
