"""The float64 reference against answers reached another way."""

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from scipy import integrate, linalg, stats

from helpers import linear, random_system, slow
from kinf.base.system import Continuous, root


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_filterpy(seed):
    keys = random_system(seed, q=6, p=2)
    model = linear(**keys)
    batch = model.example(80, seed)
    batch["z"][::7, 1] = np.nan
    ours = model.reference().run(batch)
    x, P = keys["x0"], keys["P0"]
    for k, (z, u) in enumerate(zip(batch["z"], batch["u"], strict=True)):
        seen = np.isfinite(z)
        oracle = KalmanFilter(4, int(seen.sum()), 2)
        oracle.x, oracle.P, oracle.F, oracle.B = x, P, keys["F"], keys["B"]
        oracle.Q, oracle.H, oracle.R = (
            keys["G"] @ keys["Q"] @ keys["G"].T,
            keys["H"][seen],
            keys["R"][np.ix_(seen, seen)],
        )
        oracle.predict(u)
        oracle.update(z[seen])
        x, P = oracle.x, oracle.P
        np.testing.assert_allclose(ours["x"][k], x.ravel(), atol=1e-10)
        np.testing.assert_allclose(ours["sigma"][k] ** 2, np.diag(P), rtol=1e-10)


@pytest.mark.parametrize(("form", "S"), [("ud", 0.0), slow("steady", 0.0), slow("steady", 0.9)])
def test_errors_are_as_large_as_it_says(form, S):
    F, G, H = np.array([[0.7, 1], [0, 0.9]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])
    model = linear(form, F=F, G=G, H=H, Q=1, R=1.25, S=S)
    noise = np.random.default_rng(0).normal(size=(30_000, 2)) @ root(np.array([[1, S], [S, 1.25]])).T
    truth = np.zeros((len(noise), 2))
    for k in range(1, len(noise)):
        truth[k] = F @ truth[k - 1] + G[:, 0] * noise[k - 1, 0]
    outputs = model.reference().run({"z": truth @ H.T + noise[:, 1:]})
    errors = ((outputs["x"] - truth) / outputs["sigma"])[50::10]
    low, high = np.array(stats.chi2.interval(0.999, len(errors))) / len(errors)
    assert np.all((low < errors.var(axis=0)) & (errors.var(axis=0) < high))


def test_van_loan_gives_the_closed_form_for_constant_velocity():
    F, B, Q = Continuous(np.eye(2, k=1), np.array([[0], [1.0]]), np.diag([0, 3.0])).discretise(0.5)
    np.testing.assert_allclose(F, [[1, 0.5], [0, 1]], rtol=1e-14)
    np.testing.assert_allclose(B, [[0.125], [0.5]], rtol=1e-14)
    np.testing.assert_allclose(Q, 3 * np.array([[0.125 / 3, 0.125], [0.125, 0.5]]), rtol=1e-13)


def test_van_loan_survives_a_stiff_system():
    A, W = np.array([[-2000, 1], [0, -0.1]]), np.eye(2)
    expected = integrate.quad_vec(lambda s: linalg.expm(A * s) @ W @ linalg.expm(A * s).T, 0, 1, points=[1e-3, 1e-2])[0]
    np.testing.assert_allclose(Continuous(A, np.zeros((2, 0)), W).discretise(1.0)[2], expected, rtol=1e-7)
