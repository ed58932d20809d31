"""The board's API, on real MicroPython."""

import numpy as np
import pytest

from helpers import EXAMPLES, RUNTIMES, install, linear, micropython, needs_native, random_system, slow
from kinf.compiler.build import BLOCK
from kinf.filters import load_model
from kinf.runs import frames
from kinf.runs.compare import compare
from kinf.runs.listener import Listener
from kinf.tools.bench import cases
from kinf_shared import wire

LOCKED = """
import micropython, ukinf
f = ukinf.load()
telemetry = ukinf.Telemetry(f)
z, inputs = f.z, open("z.bin", "rb")
def run():
    micropython.heap_lock()
    for _ in range(100):
        telemetry.poll()
    while inputs.readinto(z):
        f.step()
        telemetry.send()
    f.predict()
    f.update()
    micropython.heap_unlock()
run()
"""


@needs_native
@pytest.mark.parametrize("form", [slow("steady"), "ud", slow("carlson"), slow("potter")])
def test_100_000_steps_with_telemetry_under_heap_lock(tmp_path, form):
    model = linear(form, {"gate": 3}, **random_system(0))
    install(model, "native", tmp_path)
    z = np.tile(model.example(1000)["z"], (100, 1)).astype(np.float32)
    z[::11, 1] = np.nan
    z.tofile(tmp_path / "z.bin")
    (tmp_path / "in").write_bytes(frames.encode(wire.DESCRIBE))
    with open(tmp_path / "in") as asking, open(tmp_path / "out", "wb") as out:
        micropython("native", tmp_path, LOCKED, stdin=asking, stdout=out)
    receiver = Listener()
    events = receiver.feed((tmp_path / "out").read_bytes())
    assert (receiver.samples, receiver.lost) == (100_000, 0)
    ending = compare([events[0], *events[-2000:]])
    assert ending.passed
    assert ending.samples > 1500


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_the_readme_s_way_of_using_a_filter(tmp_path, runtime):
    model = load_model(EXAMPLES / "position.toml")
    install(model, runtime, tmp_path / "lib")
    script = """
import sys
sys.path.insert(0, "lib")
import ukinf
f, other = ukinf.load(), ukinf.load()
f.z[0] = 2.0
assert f.step() == ukinf.ACCEPTED
f.z = [3.0]
assert f.predict() == f.update() == ukinf.ACCEPTED
print(list(f.x) + list(f.sigmas()))
f.z[0] = float("nan")
assert f.step() == f.status[0] == ukinf.INVALID
assert list(other.x) == [0, 0]
f.reset()
assert list(f.x) == [0, 0]
"""
    expected = model.reference().run({"z": np.array([[2.0], [3.0]])})
    printed = eval(micropython(runtime, tmp_path, script))
    np.testing.assert_allclose(printed, [*expected["x"][1], *expected["sigma"][1]], rtol=1e-5)


@pytest.mark.slow
@needs_native
def test_a_dense_24_state_model_fits_a_192_kb_heap(tmp_path):
    model = linear(**cases.dense(24, 12))
    code = len(install(model, "native", tmp_path).code)  # the unix port keeps code outside its heap, so take it off
    script = "import ukinf\nf = ukinf.load()\nt = ukinf.Telemetry(f)\nprint(f.step())\nt.send()"
    assert micropython("native", tmp_path, script, heap=str(192 * 1024 - code)).strip() == "0"


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize(("damage", "message"), [("bit", "damaged"), ("cut", "damaged"), ("other", "another filter")])
def test_a_wrong_parameter_block_is_refused(tmp_path, runtime, damage, message):
    other = install(linear(**random_system(0)), runtime, tmp_path).files[BLOCK]
    own = install(load_model(EXAMPLES / "position.toml"), runtime, tmp_path).files[BLOCK]
    (tmp_path / BLOCK).write_bytes(
        {"bit": own[:30] + bytes([own[30] ^ 1]) + own[31:], "cut": own[:-9], "other": other}[damage]
    )
    script = "import ukinf\ntry:\n    ukinf.load()\nexcept ValueError as error:\n    print(error)"
    assert message in micropython(runtime, tmp_path, script)
