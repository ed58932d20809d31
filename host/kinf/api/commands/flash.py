"""`kinf flash`: a filter built for a board, tested there and started."""

from collections.abc import Sequence
from pathlib import Path

from kinf.api.commands.common import Settings, board_settings, port_or_usb
from kinf.api.result import Result
from kinf.api.watcher import QUIET, Watcher
from kinf.board.flash import Flashed, Options, flash
from kinf.files.calibration import read as read_calibration
from kinf.files.text import open_text
from kinf.filters import load_model


def _source(path: Path | None) -> str:
    if path is None:
        return ""
    with open_text(path) as stream:
        return stream.read() or "\n"


def run(
    model: str,
    settings: Settings,
    port: str | None,
    board: str | None,
    hook: Path | None,
    calibration: Sequence[str],
    erase: bool,
    engine: str | None,
    watcher: Watcher = QUIET,
) -> Result[Flashed]:
    options = Options(
        board=board,
        board_settings=board_settings(settings),
        engine=engine,
        hook=_source(hook),
        calibration=read_calibration(name for name in calibration if name != "none"),
        keep_calibration="none" not in calibration,
        erase=erase,
    )
    loaded = load_model(model, {key: value for key, value in settings.items() if not key.startswith("board.")})
    done = flash(loaded, port_or_usb(port), options, watcher.say)
    facts = {
        "engine": done.platform.engine,
        "arch": done.platform.arch,
        "chips": [chip["name"] for chip in done.rig.chips],
        "uploaded": done.uploaded,
        "max_error_sigma": done.test.max_error_sigma,
        "starts_at_boot": done.starts_at_boot,
    }
    return Result(facts, done)
