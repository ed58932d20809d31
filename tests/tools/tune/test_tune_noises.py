from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from helpers import linear, random_system, slow
from kinf.base.system import root
from kinf.design import steady_state
from kinf.design.fraction import left_fraction, powers
from kinf.filters import load_model
from kinf.tools.tune.likelihood import GappedCost
from kinf.tools.tune.noises import tune
from kinf.tools.tune.recording import read

PAPER = {"F": [[0.7, 1], [0, 1]], "G": [[0], [1]], "H": [[1, 0]], "Q": 1, "R": 1.25, "S": 0.5}
GUESSES = [{"Q": 100, "R": 0.01, "S": -0.1}, {"Q": 1e-3, "R": 50, "S": 0.01}, {"Q": 1e4, "R": 1e5, "S": 1}]
SLOW = {"dt": 0.01, "A": [[0, 1], [0, 0]], "G": [[0], [1]], "H": [[1, 0]], "Qc": 2, "Rc": 0.0025}
TWO = {
    "F": [[1, 0.1, 0], [0, 0.9, 0.2], [0, 0, 1]],
    "B": [[0], [3], [1]],
    "H": [[1, 0, 0], [0, 1, 1]],
    "G": [[1, 0], [0, 0], [0, 1]],
    "Q": [0.3, 0.1],
    "R": [[1, 0.4], [0.4, 2]],
}
methods = pytest.mark.parametrize("method", ["arma", "likelihood"])


def record(path, keys, rows, seed=0, lost=0.0):
    system, random = linear("steady", **keys).system, np.random.default_rng(seed)
    joint = root(np.block([[system.Q, system.S], [system.S.T, system.R]]))
    w, v = np.split(random.normal(size=(rows, len(joint))) @ joint.T, [len(system.Q)], axis=1)
    u, x, z = random.normal(size=(rows, system.B.shape[1])), system.x0 + 5, v.copy()
    for k in range(rows):
        x = x + system.B @ u[k]
        z[k] += system.H @ x
        x = system.F @ x + system.G @ w[k]
    z[random.random(z.shape) < lost] = np.nan
    header = ["t", *(f"z{k}" for k in range(z.shape[1])), *(f"u{k}" for k in range(u.shape[1]))]
    table = np.column_stack([np.arange(rows) * system.dt, z, u])
    np.savetxt(path, table, delimiter=",", header=",".join(header), comments="")
    return path


def errors(keys, gains):
    """The largest relative error of a gain, and the largest excess of a filtered variance."""
    best = steady_state(linear("steady", **keys).system)
    used = replace(best, Kf=gains.Kf, Kp=gains.Kp)
    excess = np.diag(replace(used, P_pred=used.achieved()).P_filt) / np.diag(best.P_filt) - 1
    return np.abs(np.array([gains.Kf / best.Kf, gains.Kp / best.Kp]) - 1).max(), excess.max()


def save(keys, name="model.toml"):
    Path(name).write_text("# my rig\n" + tomlkit.dumps({"model": keys, "filter": {"form": "steady"}}))
    return name


@methods
@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_the_example_of_deng_and_li(tmp_path, method, seed):
    found = tune(linear("steady", **PAPER | GUESSES[seed]), record(tmp_path / "d.csv", PAPER, 20_000, seed), method)
    gain, variance = errors(PAPER, found.gains)
    assert gain < 0.05
    assert variance < 0.02
    assert found.after.white
    assert not found.before.white
    assert found.after.nis == pytest.approx(1, abs=0.01)
    for name, estimate in found.estimates.items():
        assert abs(estimate.value - PAPER[name[0]]) < 4 * estimate.sigma < 0.4


@pytest.mark.parametrize(("method", "lost"), [("arma", 0), ("likelihood", 0), slow("likelihood", 0.2)])
def test_two_outputs_and_an_input(tmp_path, method, lost):
    guess = linear(**TWO | {"Q": [10, 1e-3], "R": [[0.1, -0.01], [-0.01, 30]]})
    found = tune(guess, record(tmp_path / "d.csv", TWO, 4000, lost=lost), method)
    for estimate, truth in zip(found.estimates.values(), [0.3, 0.1, 1, 0.4, 2], strict=True):
        assert abs(estimate.value - truth) < 4 * estimate.sigma < 0.5 * truth
    assert errors(TWO, found.gains)[1] < 0.02
    assert found.after.white
    assert found.after.nis == pytest.approx(1, abs=0.03)


@methods
def test_a_slow_continuous_model_is_written_ready_to_build(kinf, method):
    model, data = save(SLOW | {"Qc": 500, "Rc": 1e-4}), record(Path("d.csv"), SLOW, 10_000)
    found = kinf("tune", model, data, "--method", method, "--set", "filter.gate=5")
    assert {"Q", "R", "S", "Kf", "Kp", "before", "after"} <= found.keys()
    assert found["Qc"][0][0] == pytest.approx(2, rel=0.3)
    assert found["Rc"][0][0] == pytest.approx(0.0025, rel=0.05)
    assert Path("model-tuned.toml").read_text().startswith("# my rig\n")
    assert Path("model-tuned.png").read_bytes().startswith(b"\x89PNG")
    assert load_model("model-tuned.toml").settings.filter.gate == 5
    np.testing.assert_allclose(kinf("design", "model-tuned.toml")["Kf"], found["Kf"], rtol=1e-9)
    kinf("build", "model-tuned.toml", "--engine", "ulab", "--out", "built")


@methods
def test_what_the_output_cannot_determine_is_named(tmp_path, method):
    walk = {"F": 1, "H": 1, "G": [[1, 2]], "Q": [0.2, 0.1], "R": 1}
    found = tune(linear(**walk | {"Q": [3, 3]}), record(tmp_path / "d.csv", walk, 4000), method)
    assert found.undetermined == [pytest.approx({"Q[0][0]": 1, "Q[1][1]": -0.25})]
    assert [estimate.sigma is None for estimate in found.estimates.values()] == [True, True, False]
    assert errors(walk, found.gains)[1] < 0.02


def test_arma_finds_a_slow_filter_of_three_integrators(tmp_path):
    jerk = {"dt": 0.01, "A": np.eye(3, k=1), "G": [[0], [0], [1]], "H": [[1, 0, 0]], "Qc": 1, "R": 0.01}
    found = tune(linear(**jerk | {"Qc": 100, "R": 1}), record(tmp_path / "d.csv", jerk, 5000))
    assert errors(jerk, found.gains)[1] < 0.02


def test_gaps_are_integrated_out_exactly(tmp_path):
    """Against the dense Gaussian density of the values that are there, with a wide prior on the first state."""
    keys = random_system(0, n=4, m=2)  # the two rows that start the moving average just fix four states
    model = linear(**keys)
    system, recording = model.system, read(model, record(tmp_path / "d.csv", keys, 300, lost=0.2), 1, gaps=True)
    fraction, seen = left_fraction(system.F, system.H), ~np.isnan(recording.z.ravel())
    cost = GappedCost(recording.moving_average(fraction), fraction, np.isnan(recording.z))
    first = powers(system.F, system.H, 300).reshape(600, 4)
    later = np.hstack([np.vstack([np.zeros((2 * k, 4)), first[: -2 * k]]) @ system.G for k in range(1, 300)])
    z, gaps = recording.z.ravel()[seen], []
    for q, r in ((1, 1), (5, 0.3)):
        dense = 1e6 * first @ first.T + later @ np.kron(np.eye(299), q * system.Q) @ later.T
        dense = (dense + np.kron(np.eye(300), r * system.R))[seen][:, seen]
        banded = cost(fraction.autocovariances(q * system.process_noise, np.zeros((4, 2)), r * system.R))
        gaps.append(2 * 298 * banded - z @ np.linalg.solve(dense, z) - np.linalg.slogdet(dense)[1])
    assert gaps[0] == pytest.approx(gaps[1], abs=0.01)


def test_wrong_dynamics_are_reported(tmp_path):
    found = tune(linear(F=0.2, H=1, Q=1, R=1), record(tmp_path / "d.csv", PAPER, 1000))
    assert not found.after.white
    assert "still do not fit" in found.notes[-1]


def test_refusals(kinf):
    def refusal(*arguments):
        return kinf("tune", *arguments, code=2)["error"]

    model, data = save(PAPER), record(Path("d.csv"), PAPER, 300)
    assert "record 120 more" in refusal(model, record(Path("thin.csv"), PAPER, 80))
    assert "is a preset" in refusal("track", data)
    assert "already an input" in refusal(model, data, "--out", model)
    assert "already an input" in refusal(model, data, "--out", data)
    lines = data.read_text().splitlines()
    data.write_text("\n".join([*lines[:41], "40,", *lines[42:]]))
    assert "line 42: a measurement is missing" in refusal(model, data)
    data.write_text("t,z0\n" + "".join(f"{k},3\n" for k in range(300)))
    assert "z0 never changes" in refusal(model, data)
    assert not list(Path().glob("*tuned*"))
