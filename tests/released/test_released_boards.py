"""A board that an earlier kinf flashed takes new numbers from this one."""

from pathlib import Path

import pytest

from kinf.base.errors import KinfError
from kinf.board import storage
from kinf.compiler import build
from kinf.filters import from_stored
from kinf.runs.log.reader import LogReader
from kinf_shared import block


@pytest.mark.parametrize("name", ["attitude", "ekf", "linear", "steady", "tilt", "track"])
def test_a_block_fits_the_code_that_the_board_has(name):
    start = next(iter(LogReader(Path(__file__).parent / f"0.1.0/{name}.mcap")))
    running = start.description
    was, platform = from_stored(running["model"]), build.Platform(running["engine"], running["arch"], start.width)
    assert block.unpack(build.retuned(was, was, platform, running, None))[1] == running["structure"]
    assert build.retuned(was.changed({"filter.precision": "float64"}), was, platform, running, None) is None


def test_an_ins_of_the_first_revision_is_to_be_flashed_anew():
    start = next(iter(LogReader(Path(__file__).parent / "0.1.0/ins-car.mcap")))
    running = start.description
    was, platform = from_stored(running["model"]), build.Platform(running["engine"], running["arch"], start.width)
    with pytest.raises(KinfError, match="kinf flash"):
        build.retuned(was.changed({"filter.gate": 4}), was, platform, running, None)


def test_the_folders_on_a_board_keep_their_names():
    assert (storage.LIVE, storage.STAGED, storage.RETIRED) == ("kinf.live", "kinf.new", "kinf.old")
    assert build.BLOCK == "ukinf/" + block.FILE
