"""What an earlier kinf stored still opens, whole. Each folder here was written by that version, from simulated
inputs, and never changes. Add one for each version that changes a format or a filter's fields.
"""

from pathlib import Path

import numpy as np
import pytest

from kinf import api
from kinf.board.rig import Rig
from kinf.compiler import build
from kinf.files import calibration, document
from kinf.files.boards import load_board
from kinf.filters import from_document, load_model
from kinf_shared import block


def stored(*patterns):
    paths = sorted(path for pattern in patterns for path in Path(__file__).parent.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.name}")


def assert_holds(whole, part):
    """A later version may add keys, but not drop or change any."""
    for key, value in part.items():
        if isinstance(value, dict):
            assert_holds(whole[key], value)
        else:
            assert whole[key] == value, key


@stored("*.mcap", "*.kinf")
def test_a_log_compares_and_exports(path):
    result, columns = api.compare(path), api.estimates(path)
    assert result["passed"], result["problems"]
    assert result["samples"] == len(columns["t"]) - result["superseded"] >= 20
    assert result["superseded"] == (256 if "aligning" in path.name else 0)
    assert all(np.isfinite(values[-20:]).all() for values in list(columns.values())[:3])


@stored("ins*.mcap", "attitude.mcap")
def test_a_log_is_reported(path, tmp_path):
    api.run("report", path, out=tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text()
    assert "Passed" in page
    assert ("256 samples were passed over" in page) == ("aligning" in path.name)


@stored("parameters.bin")
def test_a_parameter_block_gives_back_its_model_and_rig(path):
    description = build.describe(block.unpack(path.read_bytes())[3])
    assert_holds(from_document(description["model"]).document, description["model"])
    assert_holds(Rig.from_document(description["rig"]).document, description["rig"])


@stored("model.toml")
def test_a_model_file_loads(path):
    assert_holds(load_model(path).document, document.read(path))


@stored("board.toml")
def test_a_board_file_loads(path):
    content = {key: value for key, value in document.read(path).items() if key != "base"}
    assert_holds(load_board(str(path)).model_dump(), content)


@stored("*.cal.toml")
def test_a_calibration_loads(path):
    assert_holds(calibration.read([path]).model_dump(), document.read(path))
