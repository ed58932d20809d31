import numpy as np
import pytest
import scipy.linalg

from helpers import EXAMPLES, linear, random_system
from kinf import design
from kinf.base.errors import KinfError
from kinf.design import spectral

PAPER = {"F": [[0.7, 1], [0, 1]], "G": [[0], [1]], "H": [[1, 0]], "Q": 1, "R": 1.25, "S": 0.5}
routes = pytest.mark.parametrize("observability", [False, True])


def forbid_riccati(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("a Riccati solver was called")

    monkeypatch.setattr(scipy.linalg, "solve_discrete_are", refuse)
    monkeypatch.setattr(design, "steady_state", refuse)
    monkeypatch.setattr(design.gains, "steady_state", refuse)


def drawn(seed, kind):
    random = np.random.default_rng([seed, 1])
    n, m = 2 + seed % 5, 1 + seed % 3
    keys = random_system(seed, n, m)
    if "singular" in kind:
        keys["F"][:, 0] = 0
    if kind != "stable":
        radius = 1.3 if "unstable" in kind else 1.0 if kind == "marginal" else 0.9
        keys["F"] *= radius / np.abs(np.linalg.eigvals(keys["F"])).max()
    mix = random.normal(size=(n, m))
    S = np.linalg.cholesky(keys["Q"]) @ (0.7 * mix / np.linalg.norm(mix, 2)) @ np.linalg.cholesky(keys["R"]).T
    return linear("steady", S=S, **keys).system


def test_the_innovation_model_of_deng_and_li():
    model = design.innovation_model(linear("steady", **PAPER).system)
    np.testing.assert_allclose(model.A.ravel(), [1, -1.7, 0.7], atol=1e-12)
    np.testing.assert_allclose(model.D.ravel(), [1, -0.8462365367, 0.3527134815], atol=1e-9)
    np.testing.assert_allclose(model.covariance, 3.8983482976, atol=1e-9)


@routes
def test_the_gains_of_deng_and_li(observability, monkeypatch):
    forbid_riccati(monkeypatch)
    gains = design.arma_gains(linear("steady", **PAPER).system, observability)
    np.testing.assert_allclose(gains.Kf.ravel(), [0.6793513805, 0.3782174970], atol=1e-9)
    np.testing.assert_allclose(gains.Kp.ravel(), [0.8537634633, 0.5064769448], atol=1e-9)


@routes
@pytest.mark.parametrize("kind", ["stable", "marginal", "unstable", "singular", "unstable and singular"])
def test_random_systems_match_riccati(kind, observability, monkeypatch):
    systems = [drawn(seed, kind) for seed in range(30)]
    expected = [design.steady_state(system) for system in systems]
    forbid_riccati(monkeypatch)
    for system, riccati in zip(systems, expected, strict=True):
        gains = design.arma_gains(system, observability)
        np.testing.assert_allclose([gains.Kf, gains.Kp], [riccati.Kf, riccati.Kp], atol=1e-8, rtol=0)
        np.testing.assert_allclose(gains.P_pred, riccati.P_pred, atol=1e-8 * riccati.P_pred.max())


@pytest.mark.parametrize("method", ["arma", "arma-observability"])
@pytest.mark.parametrize("name", ["position.toml", "spring.toml"])
def test_the_command_prints_what_dare_does(kinf, monkeypatch, method, name):
    expected = kinf("design", EXAMPLES / name)
    forbid_riccati(monkeypatch)
    found = kinf("design", EXAMPLES / name, "--method", method)
    assert found.keys() == expected.keys()
    for key in ("Kf", "Kp", "P_pred", "P_filt", "innovation_cov"):
        np.testing.assert_allclose(found[key], expected[key], atol=1e-8)


@routes
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"F": np.eye(2), "H": [[1, 0]], "Q": [1, 1]}, "x1 .* is not detectable"),
        ({"F": np.diag([0.5, 1]), "H": [[1, 1]], "Q": [1, 0]}, "x1 .* gets no process noise"),
        ({"F": np.diag([1, 0.5]), "H": [[1, 0]], "Q": [1, 1]}, "no measurement sees a mode in x1"),
        ({"F": 1, "H": 1, "Q": 1e-12}, "too near the unit circle"),
    ],
)
def test_refusals_name_the_cause(keys, cause, observability, monkeypatch):
    monkeypatch.setattr(spectral, "MOST_STEPS", 2048)
    with pytest.raises(KinfError, match=cause):
        design.arma_gains(linear(R=1, **keys).system, observability)


def test_an_inexact_factor_is_never_returned_as_a_gain(monkeypatch):
    monkeypatch.setattr(design.arma, "factorise", lambda lags: spectral.factorise(lags * (1 + 1e-6)))
    with pytest.raises(KinfError, match="too many digits"):
        design.arma_gains(linear("steady", **PAPER).system)
