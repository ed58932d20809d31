"""Smoothing of linear models and of `track`, against the batch solution and filterpy."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from helpers import linear, random_system
from kinf.base import earth
from kinf.base.system import root
from kinf.files.table import joined
from kinf.filters import load_model
from kinf.tools.smooth import chain, smoothed
from kinf.tools.smooth.run import Run
from kinf_shared.status import GATED


def smooth(model, batch):
    return joined(smoothed(model, Run([batch])))


def batch_solution(system, batch):
    """The least-norm solution for every white noise of the whole trajectory at once."""
    count, (m, n), q = len(batch["z"]), system.H.shape, len(system.Q)

    def matrix(name, k):
        return batch[name][k] if name in batch else getattr(system, name)

    steps, blocks = [], [system.P0]
    for k in range(count):
        if "dt" in system.varying:
            F, B, Q = system.continuous.discretise(batch["dt"][k])
            steps.append((F, B, np.eye(n)))
        else:
            Q = matrix("Q", k)
            steps.append((matrix("F", k), system.B, system.G))
        blocks += [Q, matrix("R", k)]
    joint, q = block_diag(*blocks), len(blocks[1])
    for k in range(1, count if system.S.any() else 0):
        at = n + k * (q + m)
        joint[at : at + q, at - m : at], joint[at - m : at, at : at + q] = system.S, system.S.T
    noise = root(joint)
    x, X, path, rows, y = system.x0, noise[:n], [], [], []
    for k, (F, B, G) in enumerate(steps):
        at, H = n + k * (q + m), matrix("H", k)
        x, X = F @ x + B @ batch["u"][k], F @ X + G @ noise[at : at + q]
        path.append((x, X))
        rows.append(H @ X + noise[at + q : at + q + m])
        y.append(batch["z"][k] - H @ x)
    D, y = np.vstack(rows), np.concatenate(y)
    D, y = D[np.isfinite(y)], y[np.isfinite(y)]
    inverse = np.linalg.pinv(D)
    free = np.eye(D.shape[1]) - inverse @ D
    return np.array([x + X @ inverse @ y for x, X in path]), np.array(
        [np.linalg.norm(X @ free, axis=1) for _, X in path]
    )


CASES = {
    "dense": lambda: linear(**random_system(1, p=2)),
    "correlated": lambda: linear("steady", **random_system(2, p=1), S=0.05 * np.ones((4, 3))),
    "correlated, factored": lambda: linear(**random_system(2), S=0.05 * np.ones((4, 3))),
    "perfect": lambda: linear(**random_system(8) | {"R": np.diag([0.0, 1, 1])}),
    "coloured": lambda: linear(**random_system(9), v_decay=0.7),
    "fading": lambda: linear(settings={"fading": 1.1}, **random_system(10)),
    "lag": lambda: linear(settings={"lag": 1}, **random_system(11)),
    "singular Q and P0": lambda: linear(**random_system(3, q=1) | {"P0": np.zeros((4, 4))}),
    "no process noise": lambda: linear(**random_system(4) | {"Q": np.zeros((4, 4))}),
    "matrices": lambda: linear(**random_system(5), varying=["F", "H", "Q", "R"]),
    "dt": lambda: linear(dt=0.1, A=[[0, 1], [-2, -1]], B=[[0], [1]], Qc=[0, 1], H=[[1, 0]], R=[0.1], varying=["dt"]),
}


@pytest.mark.parametrize("case", CASES)
def test_equals_the_batch_solution(case):
    model, random = CASES[case](), np.random.default_rng(0)
    batch = model.example(25)
    for name in model.linear_system().varying:
        batch[name] = (batch[name].T * random.uniform(0.5, 1.2, 25)).T
    batch["z"][random.random(batch["z"].shape) < 0.2] = np.nan
    batch["z"][10:14] = np.nan
    result, (x, sigma) = smooth(model, batch), batch_solution(model.linear_system(), batch)
    np.testing.assert_allclose(result["x"], x, atol=1e-6)
    np.testing.assert_allclose(result["sigma"], sigma, atol=1e-6)


def test_equals_filterpy():
    kalman = pytest.importorskip("filterpy.kalman")
    model = linear(**random_system(6))
    system, batch, other = model.linear_system(), model.example(60), kalman.KalmanFilter(4, 3)
    other.x, other.P, other.F, other.Q = system.x0, system.P0, system.F, system.process_noise
    other.H, other.R = system.H, system.R
    x, P, *_ = other.rts_smoother(*other.batch_filter(batch["z"])[:2])
    result = smooth(model, batch)
    np.testing.assert_allclose(result["x"], x, atol=1e-9)
    np.testing.assert_allclose(result["sigma"] ** 2, np.diagonal(P, axis1=1, axis2=2), rtol=1e-9)


def test_a_repeated_perfect_measurement_adds_nothing():
    H, none = np.array([[0.6, 0.8]]), np.zeros((2, 3))
    link = chain.Link(np.array([5.0]), H, none[:1], np.eye(2), np.zeros(2), none)
    x, sigma = chain.smooth(np.zeros(2), np.eye(2), [link] * 20)
    np.testing.assert_allclose(x, [[3, 4]] * 20)
    np.testing.assert_allclose(sigma, [[0.8, 0.6]] * 20)


def test_a_huge_prior_gives_the_straight_line_fit():
    model = linear(F=[[1, 1], [0, 1]], Q=[0, 0], H=[[1, 0]], R=[1e-4], P0=[1e12, 1e12])
    t = np.arange(30.0)
    z = 3 + 2 * t + np.random.default_rng(0).normal(0, 0.01, 30)
    result = smooth(model, {"t": t, "z": z[:, None]})
    np.testing.assert_allclose(result["x"][:, 0], np.polyval(np.polyfit(t, z, 1), t), atol=1e-6)
    np.testing.assert_allclose(result["sigma"][:, 1], 0.01 / np.linalg.norm(t - t.mean()), rtol=1e-5)


def test_gated_measurements_and_unusable_rows_are_left_out():
    model = linear(settings={"gate": 6}, **random_system(7, p=1))
    batch = model.example(30)
    batch["z"][12, 1] = 1e4
    spoilt = {name: np.insert(rows, 20, rows[20], 0) for name, rows in batch.items()}
    spoilt["u"][20] = np.nan
    result = smooth(model, spoilt)
    assert result["status"][12, 1] == GATED
    batch["z"][12, 1] = np.nan
    x, _ = batch_solution(model.linear_system(), batch)
    np.testing.assert_allclose(result["x"], np.insert(x, 20, x[19], 0), atol=1e-6)


def test_track_beats_its_filter_with_honest_sigmas():
    model = load_model("track")
    batch = model.example(500)
    batch["fix_known"][200:230] = 0
    metres = [250, 100, 5] * np.sin(np.outer(batch["t"], [1, 2, 1]) * 2 * np.pi / 100)
    truth = earth.moved(np.array([-33.87, 151.21, 40.0]), metres)
    before, after = model.reference().run(batch), smooth(model, batch)
    old, new = (earth.offset(truth, earth.from_places(run["position"], run["x"][:, :3])) for run in (before, after))
    assert np.sqrt(np.mean(new**2)) < 0.7 * np.sqrt(np.mean(old**2))
    assert np.abs(new / after["sigma"][:, :3]).max() < 4
    np.testing.assert_allclose(new[-1], old[-1], atol=1e-3)
