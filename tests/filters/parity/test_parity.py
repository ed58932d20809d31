import numpy as np
import pytest

from helpers import assert_matches_reference, assert_passes_on, emulator
from kinf.base.errors import KinfError
from kinf.filters import load_model


@pytest.mark.parametrize("port", ["sim", "sim:ulab"])
def test_two_failures_are_isolated_and_readmitted(port):
    model = load_model("parity")
    batch = model.example(200)
    batch["z"][20:100, 1] += 0.2
    batch["z"][50:120, 4] -= 0.3
    batch["z"][160, :4] = batch["z"][170, 0] = np.nan
    faults = assert_passes_on(port, model, batch).faults
    assert [(round(100 * fault.t), fault.source) for fault in faults] == [
        (20, "z1"),
        (50, "z4"),
        (119, "z1"),
        (139, "z4"),
    ]


def test_four_axes_detect_but_cannot_isolate():
    model = load_model("parity", {"model.axes": [*np.eye(3).tolist(), [0.57735] * 3]})
    batch = model.example(40)
    batch["z"][20:, 0] += 0.3
    samples = emulator(model).run(batch)
    assert_matches_reference(model, samples)
    assert np.flatnonzero(samples["fault_score"] > 1).tolist() == list(range(20, 40))
    assert not samples["isolated"].any()


def test_false_alarms_come_at_the_stated_rate():
    model = load_model("parity", {"faults.false_alarm": 0.05})
    rate = (emulator(model).run(model.example(6000))["fault_score"] > 1).mean()
    assert rate == pytest.approx(0.05, rel=0.2)


@pytest.mark.parametrize(("axes", "message"), [([[1, 0, 0], [0, 1, 0]] * 2, "one plane"), ([[2, 0, 0]] * 4, "unit")])
def test_bad_axes(axes, message):
    with pytest.raises(KinfError, match=message):
        load_model("parity", {"model.axes": axes})
