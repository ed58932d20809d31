import numpy as np
import pytest

from helpers import (
    assert_matches_reference,
    assert_passes_on,
    emulator,
    install,
    linear,
    micropython,
    needs_native,
    random_system,
)
from kinf.base.errors import KinfError
from kinf.design import steady_state
from kinf.design.scaling import TOP
from kinf.sim import runtimes
from kinf_shared.status import INVALID

DENSE = random_system(0, 3, 2, p=1)
POSITION = {"F": [[1, 0.01], [0, 1]], "H": [[1, 0]], "Q": [1e-6, 1e-3], "R": [0.25]}


def fixed(keys, **settings):
    return linear("steady", {"precision": "fixed", "bound": 100} | settings, **keys)


def with_faults(model):
    batch = model.example(30)
    batch["z"][5, 0], batch["z"][9, 1], batch["z"][12] = np.nan, 100.01, (np.inf, -1e30)
    return batch


def test_a_reading_beyond_the_bound_is_missing():
    model = fixed(DENSE)
    samples = emulator(model, "armv6m").run(with_faults(model))
    assert np.argwhere(samples["status"] == INVALID).tolist() == [[5, 0], [9, 1], [12, 0], [12, 1]]
    assert_matches_reference(model, samples)


@pytest.mark.parametrize("state", [0, 1])
def test_the_worst_sequence_reaches_the_peak_within_the_error_bound(state):
    model, steps = fixed(POSITION), 800
    system, scaling = model.system, model._form.scaling
    K = steady_state(system).Kf
    loop = system.F - K @ system.H @ system.F
    z = np.array([100 * np.sign(np.linalg.matrix_power(loop, k) @ K)[state] for k in reversed(range(steps))])
    batch = {"t": np.arange(steps), "z": z}
    x = emulator(model, "armv6m").run(batch)["x"]
    assert x[-1, state] == pytest.approx(scaling.peak[state], rel=1e-3)
    assert np.all(np.abs(x - model.reference().run(batch)["x"]) <= scaling.error)


def test_a_long_outage_saturates_and_recovers():
    model = fixed(POSITION)
    z = np.concatenate([np.full(30, 100.0), np.full(800, np.nan), np.full(800, -100.0)])[:, np.newaxis]
    x = emulator(model, "armv6m").run({"t": np.arange(len(z)), "z": z})["x"][:, 0]
    assert np.all(np.diff(x[30:830]) >= 0)
    assert x[829] == TOP * model._form.scaling.x_unit[0]
    assert x[-1] == pytest.approx(-100, abs=0.01)


@pytest.mark.parametrize(
    ("port", "engine"),
    [pytest.param("sim", None, marks=needs_native), ("sim:ulab", None), ("sim:ulab", "python")],
)
def test_replay_passes_compare(port, engine):
    model = fixed(DENSE)
    batch = with_faults(model)
    batch["u"][20] = 101
    assert_passes_on(port, model, batch, engine)


LOCKED = """
import micropython, ukinf
f = ukinf.load()
f.z[0] = 7
def run():
    micropython.heap_lock()
    for _ in range(1000):
        f.step()
        f.predict()
        f.update()
    micropython.heap_unlock()
run()
print(f.x[0])
"""


@needs_native
def test_it_runs_with_the_heap_locked(tmp_path):
    install(fixed(POSITION), runtimes.NATIVE, tmp_path)
    assert float(micropython(runtimes.NATIVE, tmp_path, LOCKED)) == pytest.approx(7, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"form": "ud"}, "needs filter.form = steady"),
        ({"gate": 3}, "filter.gate cannot be combined"),
        ({"precision": "float32"}, "filter.bound needs"),
        ({"bound": [1, 2]}, "a list of 1"),
        ({"bound": 0}, "filter.bound must be"),
        ({"bound": 1e5}, "rounding could move x"),
    ],
)
def test_refusals_name_the_cause(settings, message):
    with pytest.raises(KinfError, match=message):
        fixed(POSITION, **settings)


def test_the_bound_is_required():
    with pytest.raises(KinfError, match=r"needs filter\.bound"):
        linear("steady", {"precision": "fixed"}, **POSITION)
