"""The notebook API, shell completion, and the package for mip."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from helpers import EXAMPLES, ROOT, micropython, random_system
from kinf import __version__, api

MODEL, DATA = EXAMPLES / "position.toml", EXAMPLES / "position.csv"


def test_the_functions_mirror_the_commands(tmp_path, kinf, capsys):
    noisier = api.design(MODEL, settings={"model.R": np.array([[4.0]])})
    np.testing.assert_array_equal(noisier["Kf"], kinf("design", MODEL, "--set=model.R=4.0")["Kf"])
    board, reference = api.replay(MODEL, DATA, log=tmp_path / "run.mcap"), api.replay(MODEL, DATA, reference=True)
    state, sigma = list(board)[1], list(board)[3]
    np.testing.assert_allclose(board[state], reference[state], atol=1e-4)
    np.testing.assert_allclose(api.estimates(tmp_path / "run.mcap")[state], board[state], atol=1e-6)
    assert api.compare(tmp_path / "run.mcap")["samples"] == len(board["t"])
    assert api.smooth(MODEL, DATA)[sigma][0] < reference[sigma][0]
    assert api.analyse(MODEL, steps=20, runs=10)["verdict"]["kind"] == "consistent"
    api.report(tmp_path / "run.mcap", tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size > 1000
    assert not capsys.readouterr().out


def test_bad_input_raises():
    with pytest.raises(api.KinfError, match="unrecognized arguments: --colour=red"):
        api.analyse(MODEL, colour="red")
    with pytest.raises(api.KinfError, match="did you mean form"):
        api.design(MODEL, settings={"filter.from": "ud"})


def test_bash_completes_commands_and_flags(kinf):
    script = kinf("completion", "bash")["script"]
    for words, expected in (("kinf repl", "replay"), ("kinf flash --ho", "--hook")):
        ask = f'COMP_WORDS=({words}); COMP_CWORD={words.count(" ")}; _shtab_kinf; echo "${{COMPREPLY[@]}}"'
        if not shutil.which("bash") or subprocess.run(["bash", "-c", "type mapfile"], capture_output=True).returncode:
            pytest.skip("needs bash 4 or later")
        assert subprocess.check_output(["bash", "-c", f"{script}\n{ask}"], text=True).split() == [expected]


def test_the_mip_package_filters_by_hand(tmp_path):
    package = json.loads((ROOT / "package.json").read_text())
    assert package["version"] == __version__
    for target, source in package["urls"]:
        (tmp_path / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / source, tmp_path / target)
    keys = {key: value for key, value in random_system(3).items() if key != "G"}
    zs = np.random.default_rng(0).normal(size=(10, 3))
    script = f"from ukinf.manual import Kalman\nf = Kalman(**{ {key: v.tolist() for key, v in keys.items()} })\n"
    script += f"for z in {zs.tolist()}:\n    for k in range(3):\n        f.z[k] = z[k]\n    assert f.step() == 0\n"
    found = json.loads(micropython("ulab", tmp_path, script + "print([list(f.x), list(f.sigmas())])"))
    oracle = KalmanFilter(4, 3)
    oracle.F, oracle.H, oracle.Q, oracle.R, oracle.P, oracle.x = (keys[k] for k in ("F", "H", "Q", "R", "P0", "x0"))
    oracle.batch_filter(zs)
    np.testing.assert_allclose(found, [oracle.x, np.sqrt(np.diag(oracle.P))], rtol=1e-8)
