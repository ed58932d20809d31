import json

import numpy as np
import pytest

from helpers import EXAMPLES, linear, random_system
from kinf.base.errors import KinfError
from kinf.design import steady_state


def gains(**keys):
    return steady_state(linear(**keys).system)


def test_deng_and_li_example():
    result = gains(F=[[0.7, 1], [0, 1]], G=[[0], [1]], H=[1, 0], Q=1, R=1.25, S=0.5)
    np.testing.assert_allclose(result.innovation_cov, [[3.8983482976]], atol=1e-9)
    np.testing.assert_allclose(result.Kf.ravel(), [0.6793513805, 0.3782174970], atol=1e-9)
    np.testing.assert_allclose(result.Kp.ravel(), [0.8537634633, 0.5064769448], atol=1e-9)
    np.testing.assert_allclose(np.poly(result.closed_loop), [1, -0.8462365367, 0.3527134815], atol=1e-9)


def test_filter_and_predictor_gains_are_both_given_and_labelled(kinf):
    keys = ["model.F=[[1,1],[0,1]]", "model.Q=[1,1]", "model.R=1"]
    result = kinf("design", EXAMPLES / "position.toml", *(f"--set={key}" for key in keys))
    np.testing.assert_allclose(result["Kf"], [[0.822], [0.422]], atol=5e-4)
    np.testing.assert_allclose(result["Kp"], [[1.244], [0.422]], atol=5e-4)
    assert {"P_pred", "P_filt", "innovation_cov", "spectral_radius", "settling_steps"} < result.keys()


@pytest.mark.parametrize(
    "name", ["1.1", "1.3", "1.5", "1.6", "1.7", "1.8", "1.10", "2.1", "2.2", "2.3", "2.4", "2.5", "4.1"]
)
def test_darex(data, name):
    problem = json.loads((data / "darex/darex.json").read_text())[name]
    result = gains(F=np.transpose(problem["A"]), H=np.transpose(problem["B"]), Q=problem["Q"], R=problem["R"])
    expected = np.array(problem.get("X_exact", problem["X_scipy"]))
    assert np.linalg.norm(result.P_pred - expected) / np.linalg.norm(expected) < (1e-7 if name == "2.5" else 1e-9)
    assert result.spectral_radius < 1


@pytest.mark.parametrize("name", ["1.2", "1.4"])
def test_darex_problems_that_are_not_filters_are_refused(data, name):
    problem = json.loads((data / "darex/darex.json").read_text())[name]
    with pytest.raises(KinfError, match=r"model\.(Q|R)"):
        gains(F=np.transpose(problem["A"]), H=np.transpose(problem["B"]), Q=problem["Q"], R=problem["R"])


def test_a_state_with_no_noise_is_named():
    with pytest.raises(KinfError, match=r"state bias \(number 2 of 2\) gets no process noise"):
        gains(F=[[1, -0.01], [0, 1]], H=[1, 0], Q=[1e-4, 0], R=1, states=["angle", "bias"])


def test_an_undetectable_state_is_named():
    with pytest.raises(KinfError, match=r"state position \(number 1 of 2\) is not detectable"):
        gains(F=[[1, 0.1], [0, 1]], H=[0, 1], Q=[1, 1], R=1, states=["position", "velocity"])


def test_stable_states_need_be_neither_seen_nor_driven():
    assert gains(F=np.diag([1, 0.5, 0.999]), H=[1, 0, 0], Q=[1, 1, 0], R=1).spectral_radius == pytest.approx(0.999)


@pytest.mark.parametrize("scale", [1e-18, 1e-8, 1e12])
def test_the_gain_does_not_depend_on_the_scale_of_the_noise(scale):
    keys = random_system(0)
    scaled = keys | {"Q": keys["Q"] * scale, "R": keys["R"] * scale}
    np.testing.assert_allclose(gains(**scaled).Kf, gains(**keys).Kf, rtol=1e-8)


def test_a_gain_that_float32_makes_unstable_is_refused():
    keys = {"F": np.diag([0.5, 1 - 1e-9]), "H": [1, 0], "Q": [1, 1], "R": 1}
    with pytest.raises(KinfError, match="rounded to float32"):
        linear("steady", **keys).program()
    assert linear("steady", {"precision": "float64"}, **keys).program().fields


def test_settling_steps_match_the_covariance_recursion():
    result = gains(F=[[1, 0.1], [0, 1]], H=[1, 0], Q=[0, 0.01], R=1, P0=[100, 100])
    system, loop = result.system, result.closed_loop
    P, late = system.F @ system.P0 @ system.F.T + system.Q, []
    for _ in range(500):
        late.append(np.any(np.diag(P) > 1.05 * np.diag(result.P_pred)))
        P = loop @ P @ loop.T + system.Q + result.Kp @ system.R @ result.Kp.T
    assert result.settling_steps() == np.flatnonzero(late)[-1] + 1
