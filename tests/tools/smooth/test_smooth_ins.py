"""Smoothing of the INS, against a simulation's truth and a real drive's withheld fixes."""

import numpy as np
import outages
import pytest

from kinf.base import earth, rotations
from kinf.files.table import joined
from kinf.filters import load_model
from kinf.filters.common.matrices import quaternions
from kinf.filters.ins.simulation import simulate
from kinf.tools.smooth import smoothed
from kinf.tools.smooth.run import Run

RTK = {"gnss.sigma": 0.05, "gnss.vertical_sigma": 0.05}


def errors(truth, outputs):
    position = earth.offset(truth.position, earth.from_places(outputs["position"], outputs["offset"]))
    turn = rotations.difference(outputs["attitude"], quaternions(truth.C))
    return np.hstack([position, outputs["velocity"] - truth.velocity, turn])


@pytest.mark.parametrize("preset", ["ins", "ins-car"])
def test_bridges_an_outage_with_honest_sigmas_and_no_jumps(preset):
    model = load_model(preset, RTK)
    recording = simulate(model.settings, 55, parked=5, outages=[(30, 15)])
    inputs = recording.inputs()
    pieces = [{name: rows[k : k + 1000] for name, rows in inputs.items()} for k in range(0, len(inputs["t"]), 1000)]
    before, after = model.reference().run(inputs), joined(smoothed(model, Run(pieces)))
    aligned = after["alignment"] > 0
    old, new = (errors(recording.truth, outputs)[aligned] for outputs in (before, after))
    assert np.abs(new[:, :2]).max() < 0.3 * np.abs(old[:, :2]).max()
    scores = new / after["sigma"][aligned, :9]
    assert np.abs(scores).max() < 4.5
    assert 0.4 < np.sqrt(np.mean(scores**2)) < 1.5
    assert np.abs(np.diff(new[:, :3], axis=0)).max() < 0.005 < 0.3 < np.abs(np.diff(old[:, :3], axis=0)).max()


def test_nothing_passes_across_a_restart():
    model = load_model("ins-car", RTK)
    inputs = simulate(model.settings, 30, parked=0).inputs()
    inputs["dt_us"][1500] = 2_000_000
    whole = joined(smoothed(model, Run([inputs])))
    first = joined(smoothed(model, Run([{name: rows[:1500] for name, rows in inputs.items()}])))
    filtered = model.reference().run(inputs)
    for name in ("offset", "velocity", "sigma"):
        np.testing.assert_array_equal(whole[name][:1500], first[name])
        np.testing.assert_array_equal(whole[name][1500], filtered[name][1500])
    for row in (1200, 2700):
        assert whole["sigma"][row, 3] < 0.9 * filtered["sigma"][row, 3]


@pytest.mark.slow
def test_halves_the_worst_error_in_the_outages_of_the_real_drive(data):
    case = outages.CASES["boulder ins-car"]
    samples, gnss = outages.load(data, case)
    left, _ = outages.withhold(samples, gnss, case)
    inside = outages.withheld(gnss, left)
    before, _ = outages.score(outages.run_kinf("ins-car", samples, left), gnss, inside)
    after, sigmas = outages.score(outages.run_host("ins-car", samples, left, smooth=True), gnss, inside)
    assert len(inside) > 500
    assert after.max() <= before.max() / 2
    assert 0.5 <= np.sqrt(np.mean((after / sigmas) ** 2)) <= 2


def test_a_receiver_s_slow_error_stays_in_the_sigma():
    model = load_model("ins-car")
    recording = simulate(model.settings, 40, slow=0.97, parked=0)
    outputs = joined(smoothed(model, Run([recording.inputs()])))
    assert outputs["sigma"][1000:, :3].min(axis=0) == pytest.approx([2.5, 2.5, 5], rel=0.1)
