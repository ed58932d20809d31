"""Each kernel runs through a fault on MicroPython, with the heap locked."""

import numpy as np
import pytest

from helpers import EXAMPLES, install, micropython, needs_native
from kinf.filters import load_model
from kinf_shared.layout import INPUT

SCRIPT = """
import micropython, ukinf
f = ukinf.load()
pairs = [(open(name + ".bin", "rb"), getattr(f, name)) for name in {arrays}]
numbers = {numbers}
def run():
    micropython.heap_lock()
    for k in range({steps}):
        for stream, view in pairs:
            stream.readinto(view)
        for name, values in numbers:
            setattr(f, name, values[k])
        f.step()
        f.sigmas()
    micropython.heap_unlock()
run()
print(*f.isolated)
"""
CASES = {
    "parity": ("parity", {}, 40, "0 3 0 0 0 0"),
    "linear": (EXAMPLES / "federated.toml", {}, 40, "0 1 0"),
    "ins": ("ins-car", {"faults.window": 10, "filter.form": "federated", "filter.reset": False}, 800, "0 1"),
}


@needs_native
@pytest.mark.parametrize(("name", "settings", "steps", "expected"), CASES.values(), ids=CASES)
def test_nothing_is_allocated(name, settings, steps, expected, tmp_path):
    model = load_model(name, settings)
    batch = model.example(steps)
    if "z" in batch:
        batch["z"][30:, 1] += 30
    else:
        batch["fix"][(batch["fix_source"] == 1) & (batch["t"] > 7), 4] += 60_000
    install(model, "native", tmp_path)
    records = model.program().layout(4).records(INPUT, INPUT, batch, steps)
    arrays = [key for key in records.dtype.names if records[key].ndim > 1]
    for key in arrays:
        np.ascontiguousarray(records[key]).tofile(tmp_path / f"{key}.bin")
    numbers = [(key, records[key].tolist()) for key in records.dtype.names if key not in arrays]
    script = SCRIPT.format(arrays=arrays, numbers=numbers, steps=steps)
    assert micropython("native", tmp_path, script).strip() == expected
