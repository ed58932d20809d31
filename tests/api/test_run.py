"""`api.run` takes what the command line takes, and gives what it prints."""

import inspect
import re
import tempfile

import numpy as np
import pytest

from helpers import EXAMPLES
from kinf import api
from kinf.api import calling, commands
from kinf.api.grammar.table import COMMANDS

MODEL, DATA = EXAMPLES / "position.toml", EXAMPLES / "position.csv"


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_s_function_takes_what_the_table_declares(name):
    values = {argument.key: argument.absent() for argument in COMMANDS[name].arguments}
    inspect.signature(commands.load(name).run).bind(**calling.keywords(values, {}))


@pytest.mark.parametrize(
    ("operands", "flags", "words"),
    [
        (["design", MODEL], {"method": ["dare", "arma"], "json": True, "absent": None}, "--method=arma"),
        (["design", MODEL], {"settings": {"model.R": np.float32(4)}, "set": ["model.R=2.0"]}, "--set=model.R=2.0"),
        (["analyse", MODEL], {"steps": "5", "runs": np.int64(4), "truth": False}, "--steps=5 --runs=4"),
        (["simulate", "ins"], {"out": "a", "seconds": 3, "outage": "0:1"}, "--out=a --seconds=3 --outage=0:1"),
        (["build", MODEL], {"out": "a", "engine": "c", "optimize": "size"}, "--out=a --engine=c --optimize=size"),
        (["replay", MODEL, DATA], {"out": "a.csv", "reference": True}, "--out=a.csv --reference"),
        (["completion", "zsh"], {}, ""),
    ],
)
def test_it_gives_what_json_prints_in_the_same_types(kinf, operands, flags, words):
    assert repr(api.run(*operands, **flags)) == repr(kinf(*operands, *words.split()))


@pytest.mark.parametrize(
    ("operands", "flags", "cause"),
    [
        (["desing"], {}, "invalid choice: 'desing'"),
        (["replay", MODEL], {}, "required: DATA, --out"),
        (["design", MODEL, "more"], {}, "unrecognized arguments: more"),
        (["design", MODEL], {"method": "guess"}, "--method: invalid choice: 'guess'"),
        (["design", MODEL], {"method": True}, "--method: expected one argument"),
        (["design", MODEL], {"settings": {"model.R": None}}, "model.R must be a number"),
        (["design", MODEL], {"settings": {"model.F": [[1, 2], [3]]}}, "model.F has rows of different lengths"),
        (["compare", "run.mcap"], {"settings": {"a": 1}}, "unrecognized arguments: --set=a=1"),
        (["analyse", MODEL], {"steps": 2.5}, "--steps: '2.5' is not a whole number"),
        (["simulate", "ins"], {"seconds": -1}, "--seconds: '-1' is not a number above zero"),
        (["simulate", "ins"], {"outage": 60}, "--outage: '60' is not START:LENGTH"),
        (["log"], {"baud": "fast"}, "--baud: invalid int value: 'fast'"),
        (["pull"], {"delete": "no"}, "--delete: ignored explicit argument 'no'"),
    ],
)
def test_bad_input_names_its_cause(operands, flags, cause):
    with pytest.raises(api.KinfError, match=re.escape(cause)):
        api.run(*operands, **flags)


@pytest.mark.parametrize(("name", "flags"), [("replay", {"reference": True}), ("smooth", {})])
def test_columns_are_those_of_the_file_and_need_none(tmp_path, monkeypatch, name, flags):
    api.run(name, MODEL, DATA, out=tmp_path / "out.csv", **flags)
    written = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    columns = getattr(api, name)(MODEL, DATA, **flags)
    np.testing.assert_equal(columns, {key: written[key] for key in written.dtype.names})


def test_warnings_go_to_stderr(capsys):
    api.replay(MODEL, DATA, reference=True, axes="x,-y,-z")
    assert capsys.readouterr() == ("", "kinf: --axes matched nothing in the recording, and had no effect\n")
