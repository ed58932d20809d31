from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from helpers import linear, random_system
from kinf.base.errors import KinfError
from kinf.cli import main
from kinf.filters import load_model
from kinf.tools.analyse import analyse
from kinf.tools.analyse.filters import limit, obstacles, riccati

CART = {"F": [[1, 1], [0, 0.9]], "H": [[1, 0]], "Q": [0.01, 0.1], "R": 1, "states": ["p", "v"]}
BIASED = {
    "F": [[0.95, 0, 0], [0, 0.9, 0], [0, 1, 1]],
    "H": [[1, 0, 1]],
    "Q": [0.2, 0.1, 0.01],
    "R": 1,
    "states": ["bias", "v", "p"],
}
CASES = {
    "wrong Q": ("ud", CART, CART | {"Q": [0.01, 1]}),
    "wrong F": ("ud", CART, CART | {"F": [[1, 3], [0, 0.7]]}),
    "wrong H and start": ("carlson", CART, CART | {"H": [[1, 0.5]], "x0": [5, -3], "P0": [4, 2]}),
    "wrong gain": ("steady", CART | {"R": 30}, CART),
    "wrong S": ("steady", CART | {"S": [[0], [0.25]]}, CART | {"S": [[0.05], [-0.2]]}),
    "reduced": ("ud", CART, BIASED),
}


def simulated(model, truth, steps, runs):
    """Mean square errors of the reference filter itself. It is linear, so its response to impulses describes it."""
    own, real, random = model.linear_system(), truth.linear_system(), np.random.default_rng(1)
    free, *pulsed = (model.reference().run({"t": np.arange(steps), "z": z[:, None]})["x"] for z in impulses(steps))
    joint = np.block([[real.Q, real.S], [real.S.T, real.R]])
    noise = random.multivariate_normal(np.zeros(len(joint)), joint, (steps + 1, runs))
    x, states, z = random.multivariate_normal(real.x0, real.P0, runs), [], []
    for k in range(steps):
        x = x @ real.F.T + noise[k, :, :-1] @ real.G.T
        states.append(x[:, [real.states.index(name) for name in own.states]])
        z.append(x @ real.H[0] + noise[k + 1, :, -1])
    error = np.array(states) - free[:, None] - np.einsum("jkn,jr->krn", np.array(pulsed) - free, z)
    return error.swapaxes(1, 2) @ error / runs


def impulses(steps):
    return np.eye(steps + 1, steps, -1)


@pytest.mark.parametrize("case", CASES)
def test_the_true_covariance_matches_a_simulation_of_the_reference(case):
    form, own, real = CASES[case]
    model, truth, runs = linear(form, **own), linear("steady", **real), 40_000
    result, sampled = analyse(model, truth, 15, runs), simulated(model, truth, 15, runs)
    bound, true = 4.5 * np.sqrt(2 / runs), np.array(result["history"]["true"])
    np.testing.assert_allclose(np.diagonal(sampled, axis1=1, axis2=2), true**2, rtol=bound)
    for estimate in (sampled[-1], result["monte_carlo"]["sampled"]):
        assert np.abs((estimate - result["last"]["true"]) / np.outer(true[-1], true[-1])).max() < bound
    assert np.abs(true[-1] ** 2 / np.diag(result["last"]["claimed"]) - 1).max() > 3 * bound
    assert np.all(result["history"]["optimal"] <= true * (1 + 1e-9))


@pytest.mark.parametrize("case", CASES)
def test_the_steady_state_is_where_the_steps_lead(case):
    form, own, real = CASES[case]
    result = analyse(linear(form, **own), linear("steady", **real), 400, 1)
    for key in ("claimed", "true", "optimal"):
        np.testing.assert_allclose(result["steady"][key], result["last"][key], rtol=1e-5)


@pytest.mark.parametrize("keys", [random_system(0, q=2, p=1), CART | {"F": [[1.5, 1], [0, 1.2]]}])
@pytest.mark.parametrize("form", ["steady", "ud"])
def test_a_right_model_claims_the_truth(form, keys):
    result = analyse(linear(form, **keys))
    for figures in (result["last"], result["steady"]):
        np.testing.assert_allclose(figures["true"], figures["claimed"], rtol=1e-7)
        np.testing.assert_allclose(figures["true"], figures["optimal"], rtol=1e-7)
        np.testing.assert_allclose(sum(figures["budget"].values()), np.diag(figures["claimed"]))
    assert result["verdict"]["kind"] == "consistent"
    assert [result["monte_carlo"][key]["passed"] for key in ("nees", "nis")] == [True, True]


def test_each_line_of_the_budget_is_the_error_with_that_source_alone():
    keys = {"A": [[0, 1], [0, 0]], "dt": 0.5, "H": [[1, 0]], "R": 1, "states": ["p", "v"], "measurements": ["range"]}
    model = linear(**keys, Qc=[0.1, 1])
    budget = analyse(model, steps=3)["last"]["budget"]
    alone = {
        "process noise p": {"Qc": [0.1, 0]},
        "process noise v": {"Qc": [0, 1]},
        "measurement noise range": {"R": 1},
        "start": {"P0": [1, 1]},
    }
    assert list(budget) == list(alone)
    for name, source in alone.items():
        truth = linear(**keys | {"Qc": [0, 0], "R": 1e-20, "P0": [0, 0]} | source)
        np.testing.assert_allclose(budget[name], np.diag(analyse(model, truth, 3)["last"]["true"]))


@pytest.mark.parametrize(("scale", "side", "kind"), [(0.3, "above", "overconfident"), (3, "below", "cautious")])
def test_a_mistuned_filter_fails_the_bounds(scale, side, kind):
    result = analyse(linear(**CART | {"R": scale, "Q": np.multiply(CART["Q"], scale)}), linear(**CART))
    assert [result["monte_carlo"][key][side] for key in ("nees", "nis")] == [100, 100]
    assert result["verdict"]["kind"] == kind


@pytest.mark.parametrize(("pole", "noise", "settles"), [(1, 0, True), (1, 1e-10, False), (30, 0, False)])
def test_a_constant_bias_leaves_a_steady_error_and_a_wandering_one_does_not(pole, noise, settles):
    truth = BIASED | {"Q": [noise, 0.1, 0.01], "F": [[pole, 0, 0], *BIASED["F"][1:]], "P0": [4, 1, 1]}
    result = analyse(linear(**CART), linear(**truth))
    assert (result["verdict"]["kind"] != "diverges") == settles
    if settles:
        np.testing.assert_allclose(result["steady"]["budget"]["start"], [4, 0], atol=1e-9)


def test_structure_names_the_states():
    F = np.diag([1, 1, 0.5, 1, 1.1])
    F[0, 1] = 1
    keys = {"F": F, "H": [[0, 1, 0, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]], "Q": [0, 1, 1, 0, 1], "R": [1, 1, 1]}
    result = analyse(linear(**keys, B=[0, 1, 0, 0, 0], states=["p", "v", "lag", "bias", "tip"]), steps=5)
    assert result["steady"] is None
    assert result["structure"] == {
        "observable_rank": 3,
        "unobservable": ["p", "lag"],
        "undetectable": ["p"],
        "unreached_by_noise": ["bias"],
        "unreached_by_inputs": ["lag", "bias", "tip"],
        "spectral_radius": 1.1,
        "lasting": ["p", "v", "bias", "tip"],
        "unstable": ["tip"],
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": ["p", "speed"]}, "no state named v"),
        ({"dt": 2}, "dt is 2"),
        ({"H": np.eye(2), "R": [1, 1]}, "has 2 measurements"),
        ({"measurements": ["angle"]}, "no measurement named range"),
    ],
)
def test_a_truth_that_cannot_be_matched(change, message):
    with pytest.raises(KinfError, match=message):
        analyse(linear(**CART, measurements=["range"]), linear(**CART | change))


def test_measurements_are_matched_by_name():
    truth = linear(**CART | {"H": [[0, 1], [1, 0]], "R": [9, 1], "measurements": ["speed", "range"]})
    last = analyse(linear(**CART, measurements=["range"]), truth, 5)["last"]
    np.testing.assert_allclose(last["true"], last["claimed"])


def test_gains_that_are_not_known_in_advance_are_refused_by_name():
    result = analyse(linear(**CART, varying=["R"]))
    assert "model.varying = R" in result["refused"]
    assert result["structure"]["observable_rank"] == 2
    model = linear(**CART)
    settings = model.settings.filter.model_copy(update={"form": "limited", "prior": False})
    assert obstacles(model.linear_system(), settings) == ["filter.form = limited", "filter.prior"]


def test_the_command(kinf, capsys):
    assert kinf("analyse", "alpha-beta")["verdict"]["kind"] == "consistent"
    assert "--runs" in kinf("analyse", "alpha-beta", "--runs", 0, code=2)["error"]
    settings = ["--set", "filter.gate=4", "--set", "tracking.index=0.01"]
    assert main(["analyse", "alpha-beta", "--truth", "alpha-beta", *settings]) == 0
    *_, note, verdict = capsys.readouterr().out.splitlines()
    assert "gate is ignored" in note
    assert "overconfident" in verdict
    with pytest.raises(KinfError, match="not a linear model"):
        analyse(load_model("ins"))


def test_fading_gives_a_constant_the_gain_of_exponential_forgetting():
    system = linear(F=1, H=1, Q=0, R=2).linear_system()
    assert limit(system) is None
    for step in (limit(system, 1.25), next(islice(riccati(system, 1.25), 200, None))):
        np.testing.assert_allclose(step.Kf, [[1 - 1 / 1.25]])


def test_a_repeated_perfect_measurement_adds_nothing():
    system = linear(**CART).linear_system()
    once = limit(replace(system, R=np.zeros((1, 1))))
    twice = limit(replace(system, H=np.tile(system.H, (2, 1)), R=np.zeros((2, 2)), S=np.zeros((2, 2))))
    assert once.filtered[0, 0] < 1e-20 < once.filtered[1, 1]
    np.testing.assert_allclose(twice.filtered, once.filtered, atol=1e-12)


@pytest.mark.parametrize(("steps", "settled"), [(10, False), (200, True)])
def test_a_constant_gain_that_has_not_settled_says_so(steps, settled):
    result = analyse(linear("steady", **CART, P0=[1e6, 1e6]), steps=steps)
    assert result["monte_carlo"]["nees"]["passed"] == settled
    assert any("raise --steps" in note for note in result["notes"]) != settled
