from argparse import Namespace
from pathlib import Path

from kinf.board.flash import Options, flash
from kinf.cli import common
from kinf.files import calibration
from kinf.files.text import open_text

_OWN_MAIN = "Your main.py was left alone. To start the filter at power-up, end it with: import ukinf; ukinf.run()"
_NO_SOURCE = "Nothing gives it measurements yet: see --hook, or call it from your own main.py."


def _source(path: Path | None) -> str:
    if path is None:
        return ""
    with open_text(path) as stream:
        return stream.read() or "\n"


def run(arguments: Namespace) -> None:
    options = Options(
        board=arguments.board,
        board_settings=common.board_settings(arguments),
        engine=arguments.engine,
        hook=_source(arguments.hook),
        calibration=calibration.read(name for name in arguments.calibration if name != "none"),
        keep_calibration="none" not in arguments.calibration,
        erase=arguments.erase,
    )
    done = flash(common.model(arguments), common.port(arguments), options, common.speaker(arguments))
    names, rig = [name.rpartition("/")[2] for name in done.uploaded], done.rig
    common.finish(
        arguments,
        {
            "engine": done.platform.engine,
            "arch": done.platform.arch,
            "chips": [chip["name"] for chip in rig.chips],
            "uploaded": done.uploaded,
            "max_error_sigma": done.test.max_error_sigma,
            "starts_at_boot": done.starts_at_boot,
        },
        f"Uploaded {', '.join(names) or 'nothing new' if len(names) < 5 else f'{len(names)} files'}.",
        f"Known-answer test passed, within {done.test.max_error_sigma:.2g} sigma of float64.",
        "The filter is running, and starts at every power-up."
        if done.starts_at_boot
        else f"The filter is running. {_OWN_MAIN}",
        *([] if rig.chips or rig.gnss or rig.hook else [_NO_SOURCE]),
    )
