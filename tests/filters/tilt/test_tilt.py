import numpy as np
import pytest

from helpers import (
    assert_follows_the_reference,
    assert_passes_on,
    assert_steps_under_heap_lock,
    emulator,
    needs_native,
    read_csv,
)
from kinf.filters import load_model
from motions import BIAS, after, record, tumbling


@pytest.mark.parametrize(("axis", "k"), [("roll", 0), ("pitch", 1)])
@pytest.mark.parametrize("arch", ["armv6m", "armv7emsp"])
def test_follows_whole_turns_and_learns_the_bias(axis, k, arch):
    model = load_model("tilt", {"tilt.axis": axis})
    inputs, C = record(60, lambda t: np.outer(2 * np.sin(0.3 * t), np.eye(3)[k]), start=np.eye(3)[k] * 170)
    samples = emulator(model, arch).run(inputs)
    true = np.arctan2(C[:, 2, 1], C[:, 2, 2]) if axis == "roll" else np.arctan2(-C[:, 2, 0], C[:, 2, 2])
    assert np.degrees(np.abs(np.angle(np.exp(1j * (samples["x"][:, 0] - true))))[4000:].max()) < 0.2
    assert samples["x"][-1, 1] == pytest.approx(BIAS[k], abs=0.001)
    assert_follows_the_reference(model, samples)


@pytest.mark.parametrize("port", ["sim", "sim:ulab"])
def test_on_real_micropython(port):
    assert_passes_on(port, load_model("tilt"), record(6, after(2, tumbling))[0])


def test_flash_log_compare_and_replay(kinf, until_samples):
    kinf("flash", "tilt", "--port=sim")
    kinf("log", "--port=sim", "--out=run.mcap", until_samples(100))
    kinf("compare", "run.mcap")
    kinf("simulate", "ins", "--out=drive", "--seconds=3")
    kinf("replay", "tilt", "drive", "--out=est.csv")
    assert read_csv("est.csv").dtype.names[:3] == ("t", "pitch", "rate")


@needs_native
def test_runs_under_heap_lock(tmp_path):
    assert_steps_under_heap_lock(load_model("tilt"), record(30, after(3, tumbling))[0], tmp_path)
