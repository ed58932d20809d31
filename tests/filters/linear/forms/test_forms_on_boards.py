"""Each form on every target and engine, with a full R, correlated noise, an input and gaps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from helpers import (
    BOARD_TARGETS,
    LOCKED,
    assert_matches_reference,
    assert_passes_on,
    emulator,
    install,
    linear,
    micropython,
    needs_native,
    random_system,
    slow,
)
from kinf.filters.common.reference import widened
from kinf_shared.layout import OUTPUT, STATE
from kinf_shared.status import REFUSED

KEYS = random_system(3, n=3, m=2, q=2, p=1)
KEYS |= {"F": [[0.9, 0.3, 0], [-0.3, 0.9, 0.1], [0.1, 0, 0.8]], "S": [[0.1, 0], [0.05, -0.1]]}
SETTINGS = {"information": {"prior": False}, "limited": {"window": 5}, "h-infinity": {"gamma": 20}}


@pytest.fixture(params=SETTINGS)
def model(request):
    return linear(settings={"form": request.param} | SETTINGS[request.param], **KEYS)


@pytest.fixture
def batch(model):
    batch = model.example(40)
    batch["z"][::3, 0] = batch["z"][20:26] = np.nan
    batch["z"][7, 1] = np.inf
    return batch


@pytest.mark.parametrize("arch", BOARD_TARGETS)
def test_targets(model, batch, arch):
    assert_matches_reference(model, emulator(model, arch).run(batch))


@pytest.mark.parametrize("port", ["sim", slow("sim:ulab")])
def test_simulators(model, batch, port):
    batch["u"][10] = np.nan
    assert_passes_on(port, model, batch)


@pytest.mark.parametrize("routine", ["step", "predict"])
def test_a_bad_input_leaves_the_state_untouched(model, batch, routine):
    board = emulator(model)
    board.run(batch)
    state = board.raw[board.layout.starts[STATE] : board.layout.starts[STATE + 1]]
    before = state.tobytes(), board.fields["x"].tobytes()
    board.fields["u"] = np.nan
    assert board.call(routine) == REFUSED
    assert (state.tobytes(), board.fields["x"].tobytes()) == before


def test_predict_and_update_make_a_step(model, batch):
    expected, board = emulator(model).run(batch), emulator(model)
    for sample in expected:
        board.fields["u"], board.fields["z"] = sample["u"], sample["z"]
        board.call("predict")
        board.call("update")
        if sample["sigma"].max() < 2.0**99:
            assert_allclose(board.fields["x"], sample["x"], atol=1e-5)


@pytest.mark.parametrize("steps", [1, 3, 13, 25])
def test_the_reference_resumes_from_a_snapshot(model, batch, steps):
    board, reference = emulator(model), model.reference()
    board.run({name: values[:steps] for name, values in batch.items()})
    reference.resume({name: widened(board.fields[name]) for name in board.layout.record(OUTPUT, STATE).names})
    rest = {name: values[steps:] for name, values in batch.items()}
    samples, expected = board.run(rest), reference.run(rest)
    assert np.abs((samples["x"] - expected["x"]) / expected["sigma"]).max() < 1e-3
    assert_allclose(samples["sigma"], expected["sigma"], rtol=1e-3)
    assert_array_equal(samples["status"], expected["status"])


@needs_native
def test_nothing_is_allocated(model, batch, tmp_path):
    install(model, "native", tmp_path)
    for name in "zu":
        batch[name].astype(np.float32).tofile(tmp_path / f"{name}.bin")
    x = [float(word) for word in micropython("native", tmp_path, LOCKED).split()]
    assert_allclose(x, model.reference().run(batch)["x"][-1], atol=1e-4)
