"""Errors planted in simulated sensors come back within the stated uncertainties, and thin data is refused."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from kinf.base.errors import KinfError
from kinf.tools.calibrate import accel, gyro, mag, noise, poses

G, DT = 9.80665, 0.01
OFFSET, SLOPE = np.array([0.3, -0.2, 0.5]), np.array([0.01, -0.02, 0.015])
UPPER = np.array([[1.03, 0.01, -0.02], [0, 0.97, 0.015], [0, 0, 1.01]])
FULL = np.array([[1.02, 0.01, -0.02], [-0.015, 0.96, 0.02], [0.01, 0.005, 1.04]])
SOFT = np.array([[1.1, 0.05, -0.03], [0.05, 0.9, 0.04], [-0.03, 0.04, 1.0]])
X, Y, Z = np.eye(3) * np.pi / 2
SIX = [X, X, X, Z, Y * 2]  # z, y, -z, -y, then both ends of x


def anywhere(count, seed=0):
    return Rotation.random(count, random_state=seed).as_rotvec()


def bench(turns, seed=0, matrix=UPPER, warming=0.0, rest=250):
    """Rests, with a turn of a second about each of these body-frame rotation vectors in between."""
    rng, attitude = np.random.default_rng(seed), Rotation.identity()
    phase = np.arange(100) / 100
    rates, forces = [np.zeros((rest, 3))], [np.tile([0, 0, G], (rest, 1))]
    for turn in turns:
        path = attitude * Rotation.from_rotvec(np.outer(phase - np.sin(2 * np.pi * phase) / (2 * np.pi), turn))
        attitude = attitude * Rotation.from_rotvec(turn)
        rates += [np.outer(1 - np.cos(2 * np.pi * phase), turn), np.zeros((rest, 3))]
        forces += [path.inv().apply([0, 0, G]), np.tile(attitude.inv().apply([0, 0, G]), (rest, 1))]
    rate, force = np.vstack(rates), np.vstack(forces)
    warmth = np.linspace(-warming / 2, warming / 2, len(rate))
    offset = OFFSET + np.outer(warmth, SLOPE)
    return {
        "t": np.arange(len(rate)) * DT,
        "gyro": rate @ np.linalg.inv(FULL).T + offset / 10 + rng.normal(0, 0.002, rate.shape),
        "accel": force @ np.linalg.inv(matrix).T + offset + rng.normal(0, 0.03, rate.shape),
        "temperature": 25 + warmth,
    }


def tumble(directions, warming=0.0):
    warmth = np.linspace(-warming / 2, warming / 2, len(directions))
    field = 48 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    raw = field @ np.linalg.inv(SOFT).T + 100 * OFFSET + np.outer(warmth, 10 * SLOPE)
    return {"mag": raw + np.random.default_rng(1).normal(0, 0.3, raw.shape), "temperature": 25 + warmth}


def all_round(count=2000):
    return np.random.default_rng(2).normal(size=(count, 3))


def at_rest(seconds, walk=0.0):
    rng, count = np.random.default_rng(3), round(seconds / DT)
    white, steps = rng.normal(size=(2, 2, count, 3))
    errors = 2e-4 * white / np.sqrt(DT) + walk * np.sqrt(DT) * steps.cumsum(axis=1)
    return {"t": np.arange(count) * DT, "gyro": errors[0], "accel": 10 * errors[1] + [0, 0, -G]}


def within_sigmas(values, key, truth, largest):
    assert (np.abs(values[key] - truth) <= 4 * values[f"{key}_sigma"]).all()
    assert values[f"{key}_sigma"].max() < largest


def test_six_faces_fix_the_axes():
    found = accel.fit(bench(SIX, matrix=FULL), G)
    assert found.method == "six-position"
    within_sigmas(found.values, "offset", OFFSET, 0.005)
    within_sigmas(found.values, "matrix", FULL, 0.001)


def test_a_rest_that_is_not_flat_on_its_face_is_left_out():
    batch = bench([*SIX, Y / 30], matrix=FULL)
    found = accel.fit({name: column[:-100] for name, column in batch.items()}, G)
    assert found.facts["poses"] == 6
    within_sigmas(found.values, "matrix", FULL, 0.001)


def test_accel_sigmas_match_the_scatter():
    fits = [accel.fit(bench(anywhere(24, seed), seed), G).values for seed in range(12)]
    upper = np.triu_indices(3)
    for scores in (
        [(fit["offset"] - OFFSET) / fit["offset_sigma"] for fit in fits],
        [(fit["matrix"] - UPPER)[upper] / fit["matrix_sigma"][upper] for fit in fits],
    ):
        assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5


@pytest.mark.parametrize(("turns", "method"), [(anywhere(40), "poses"), ([*SIX, -Y] * 3, "six-position")])
def test_accel_against_temperature(turns, method):
    found = accel.fit(bench(turns, warming=20), G)
    assert found.method == method
    within_sigmas(found.values, "slope", SLOPE, 0.001)
    within_sigmas(found.values, "offset", OFFSET + SLOPE * (found.values["reference_temperature"] - 25), 0.01)


@pytest.mark.parametrize(
    ("turns", "message"),
    [
        ([X, Z], r"only 3 distinct still poses, and none with -x, -y, -z up"),
        ([X / 3] * 11, r"one plane, and none with \+x, -x up"),
        ([Z] * 12, "only 1 distinct still pose"),
        (anywhere(7), "do not determine the scales"),
    ],
)
def test_thin_poses_are_refused(turns, message):
    with pytest.raises(KinfError, match=message):
        accel.fit(bench(turns), G)


def test_a_steady_turn_about_the_vertical_is_not_a_pose():
    batch = at_rest(20)
    batch["gyro"][800:1200, 2] += 0.5
    first, second = poses.find(batch["t"], batch["gyro"], batch["accel"])
    assert first.stop <= 800 < 1200 <= second.start
    assert poses.find(batch["t"], None, batch["accel"]) == [slice(0, 2000)]


def test_gyro_matrix_bias_and_slope():
    found = gyro.fit(bench(anywhere(24), warming=10), G)
    assert found.method == "turns"
    within_sigmas(found.values, "matrix", FULL, 0.001)
    within_sigmas(found.values, "slope", SLOPE / 10, 1e-4)
    within_sigmas(found.values, "offset", (OFFSET + SLOPE * (found.values["reference_temperature"] - 25)) / 10, 1e-4)


def test_gyro_in_counts_with_an_axis_reversed_and_a_turn_clipped():
    batch, counts = bench(anywhere(20)), np.array([-900, 900, 900])
    batch["gyro"][250:350] = batch["gyro"][250:350].clip(-1, 1)
    batch["gyro"] = np.rint(batch["gyro"] * counts + 32768)
    found = gyro.fit(batch, G)
    assert found.facts["turns"] == 19
    within_sigmas(found.values, "matrix", FULL / counts, 0.001 / 900)


@pytest.mark.parametrize(
    ("turns", "reason"),
    [([], "no turns"), ([Z * 4, X, Y * 4, Z, X * 4], "about the vertical"), ([X] * 12, "too much alike")],
)
def test_gyro_without_enough_turns_gets_its_bias_alone(turns, reason):
    found = gyro.fit(bench(turns, rest=400), G)
    assert found.method == "bias"
    assert reason in found.notes[0]
    assert (found.values["matrix"] == np.eye(3)).all()
    within_sigmas(found.values, "offset", OFFSET / 10, 2e-4)


def test_a_sensor_that_never_rests_is_refused():
    batch = bench(anywhere(20), rest=0)
    with pytest.raises(KinfError, match="never still"):
        accel.fit(batch, G)
    for sensors in (batch, {name: batch[name] for name in ("t", "gyro")}):
        with pytest.raises(KinfError, match="leave it at rest"):
            gyro.fit(sensors, G)


def test_hard_and_soft_iron_despite_spikes_and_gaps():
    batch = tumble(all_round(), warming=20)
    batch["mag"][[5, 901]], batch["mag"][7], batch["mag"][10::10] = -4096, 100 * OFFSET + 5, np.nan
    found = mag.fit(batch, 48)
    assert found.facts["left_out"] == 3
    within_sigmas(
        found.values, "offset", 100 * OFFSET + 10 * SLOPE * (found.values["reference_temperature"] - 25), 0.05
    )
    within_sigmas(found.values, "matrix", SOFT, 0.001)
    within_sigmas(found.values, "slope", 10 * SLOPE, 0.01)


def test_the_mean_strength_is_kept_without_a_field():
    batch = tumble(all_round())
    values = mag.fit(batch, None).values
    centred = batch["mag"] - values["offset"]
    before, after = (np.linalg.norm(field, axis=1).mean() for field in (centred, centred @ values["matrix"].T))
    assert after == pytest.approx(before)
    assert mag.coverage(batch["mag"]) == 1


@pytest.mark.parametrize(
    ("directions", "message"),
    [
        (all_round() * [1, 1, 0] / np.hypot(*all_round().T[:2])[:, None] + [0, 0, 1], "one plane only, about its z"),
        (np.ones((500, 3)), "hardly turned"),
        (all_round()[all_round()[:, 2] > 0.5], "cover .* never lay along -z"),
        (all_round(20), "only 20"),
    ],
)
def test_thin_tumbles_are_refused(directions, message):
    assert mag.coverage(tumble(directions)["mag"]) < mag.LEAST_COVERAGE
    with pytest.raises(KinfError, match=message):
        mag.fit(tumble(directions), None)


def test_densities_and_walks_from_stamps_in_bursts():
    batch = at_rest(2000, walk=4e-5)
    batch["t"] = np.floor(batch["t"] * 4) / 4 + batch["t"] % 0.25 / 50
    found = noise.fit(batch, G)
    for sensor, scale in (("gyro", 1), ("accel", 10)):
        within_sigmas(found.values, f"{sensor}_density", 2e-4 * scale, 4e-6 * scale)
        within_sigmas(found.values, f"{sensor}_walk", 4e-5 * scale, 1e-5 * scale)
    assert_allclose(found.facts["Q"]["gyro"], 2e-4**2 * DT, rtol=0.1)


def test_white_noise_shows_no_walk():
    assert not {"gyro_walk", "accel_walk"} & set(noise.fit(at_rest(300), G).values)


def test_noise_refuses_what_would_mislead():
    knocked, swaying, counts = at_rest(60), at_rest(60), at_rest(60)
    knocked["accel"][4210:4215] += 1
    swaying["gyro"][:, 0] += 0.05 * np.sin(swaying["t"])
    counts["accel"] *= 208
    for batch, message in ((knocked, "motion 42 s"), (swaying, "motion"), (counts, "SI units"), (at_rest(9), "30 s")):
        with pytest.raises(KinfError, match=message):
            noise.fit(batch, G)


def test_the_command_reads_units_and_writes_nothing_when_it_refuses(kinf):
    def save(turns):
        np.savetxt("in.csv", bench(turns)["accel"] / G, delimiter=",", header="ax [g],ay [g],az [g]", comments="")

    save([X, Z])
    assert "in.csv: only 3 distinct" in kinf("calibrate", "accel", "in.csv", code=2)["error"]
    assert "already an input" in kinf("calibrate", "accel", "in.csv", "--out", "in.csv", code=2)["error"]
    assert [path.name for path in Path().iterdir()] == ["in.csv"]
    save(SIX)
    assert_allclose(kinf("calibrate", "accel", ".")["offset"], OFFSET, atol=0.01)
