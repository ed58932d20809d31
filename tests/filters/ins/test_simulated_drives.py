"""The INS's fault tests, on drives whose noise is what the filter is told."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from receiver_faults import FORMS
from simulated_faults import SETTLED, TOLD, drive, failures, isolation_times

from helpers import assert_passes_on, emulator, needs_native
from kinf.filters import load_model
from kinf.filters.common.reference import widened
from kinf_shared.layout import OUTPUT, STATE
from kinf_shared.status import GATED


def car(form="central", **faults):
    settings = {f"faults.{key}": value for key, value in ({"false_alarm": 1e-6} | faults).items()}
    return load_model("ins-car", TOLD | settings | FORMS[form])


@pytest.mark.slow
def test_false_alarms_come_at_the_stated_rate():
    """The simulated car never slips, which is not what the filter is told, so its wheels get no say."""
    model = car(false_alarm=0.1, window=5).changed({"vehicle.side_sigma": 100, "vehicle.vertical_sigma": 100})
    board = emulator(model)
    rates = np.vstack([failures(board, drive("ins-car", ["plain"], SETTLED + 200, seed)) for seed in range(3)]).mean(0)
    assert rates[0] == pytest.approx(0.1, rel=0.15)
    assert rates[1] == pytest.approx(0.1, rel=0.3)


@pytest.mark.parametrize("pair", ["rtk good", "differential good", "good good", "good plain"])
def test_a_drift_is_blamed_on_the_receiver_that_has_it(pair):
    board = emulator(car())
    for seed in (100, 101):
        faulty, sound = isolation_times(board, drive("ins-car", pair.split(), SETTLED + 15, seed, 0.5))
        assert 0 < faulty < 3
        assert np.isnan(sound)


def test_a_precise_receiver_returns_though_the_filter_has_grown_coarser_than_it():
    inputs = drive("ins-car", ["rtk", "plain"], SETTLED + 30, 100)
    t = inputs["t"] - SETTLED
    inputs["fix"][(inputs["fix_source"] == 0) & (t > 0) & (t < 15), 4] += 30_000
    out = t[emulator(car(least_sigma=0, false_alarm=1e-3)).run(inputs)["isolated"][:, 0] > 0]
    assert (out[0], out[-1]) == pytest.approx((0, 15 + 20 / 5), abs=0.3)


@pytest.mark.slow
def test_every_form_gates_and_isolates_alike():
    """The gate is narrow, so that there are close calls. At the end the RTK receiver's height creeps away."""
    inputs = drive("ins-car", ["rtk", "good"], SETTLED + 5, 100)
    since = inputs["t"] - SETTLED
    inputs["fix"][:, 4] += np.where((inputs["fix_source"] == 0) & (since > 0), 500 * since, 0).astype(int)
    central, reset, no_reset = (car(form).changed({"filter.gate": 3}).reference().run(inputs) for form in FORMS)
    assert (central["status"] == GATED).any()
    assert central["isolated"][-1].tolist() == [2, 0]
    assert np.abs(car().difference(reset, central) / central["sigma"]).max() < 1e-6
    for federated in (reset, no_reset):
        assert_array_equal(federated["status"], central["status"])
        assert_array_equal(federated["isolated"], central["isolated"])
    before = ~central["isolated"].any(axis=1)
    assert_allclose(no_reset["fault_score"][before], central["fault_score"][before], atol=0.05)


@needs_native
def test_compare_passes_through_a_drift_with_no_reset():
    result = assert_passes_on("sim", car("no-reset"), drive("ins-car", ["good", "plain"], SETTLED + 5, 100, 0.5))
    assert [(fault.source, fault.event) for fault in result.faults] == [("gnss", "isolated by the state test")]


def test_the_reference_resumes_with_no_reset():
    model, inputs = car("no-reset"), drive("ins-car", ["rtk", "good"], 24, 100)
    board, reference = emulator(model, "x64"), model.reference()
    board.run({name: values[:500] for name, values in inputs.items()})
    reference.resume({name: widened(board.fields[name]) for name in board.layout.record(OUTPUT, STATE).names})
    rest = {name: values[500:] for name, values in inputs.items()}
    assert_allclose(board.run(rest)["fault_score"], reference.run(rest)["fault_score"], atol=1e-3)
