import numpy as np
import pytest
from ins_helpers import scenario

from helpers import install, micropython, needs_native, read_csv
from kinf.board.replay import run_on
from kinf.filters import load_model
from kinf.runs.compare import compare
from kinf.runs.events import Sample
from kinf.tools import bench
from kinf_shared import navigation as nav
from kinf_shared.layout import INPUT


def test_simulate_then_replay(kinf):
    kinf("simulate", "ins-car", "--out=drive", "--seconds=40", "--outage=30:5", "--set=baro.enabled=true")
    kinf("replay", "ins-car", "drive", "--out=est.csv", "--reference")
    estimate, truth = read_csv("est.csv"), read_csv("drive/truth.csv")
    assert abs(estimate["lat"][-1] - truth["lat"][-1]) * 111e3 < 2
    assert len(read_csv("drive/gnss.csv")) == 175


def test_simulate_does_not_overwrite_a_real_recording(kinf, tmp_path):
    (tmp_path / "imu.csv").write_text("precious")
    assert "not simulated" in kinf("simulate", "ins", "--out=.", code=2)["error"]


@pytest.mark.parametrize("has_velocity", [True, False])
def test_tune_delay_finds_a_planted_delay(kinf, tmp_path, has_velocity):
    exact = {"gnss.sigma": 0.01, "gnss.velocity_sigma": 0.02, "gnss.velocity_jitter": 0, "gnss.jitter": 0}
    _, recording = scenario("ins", 200, exact | {"gnss.delay": 0.12, "gnss.velocity_delay": 0.25}, turning=0.6)
    recording.gnss[:, 4:7] *= 1 if has_velocity else np.nan
    recording.write(tmp_path)
    found = kinf("tune", "delay", tmp_path)
    assert found["delay"] == pytest.approx(0.12, abs=0.03)
    assert found["velocity_delay"] == (pytest.approx(0.25, abs=0.02) if has_velocity else None)


def test_tune_delay_refuses_a_recording_at_rest(kinf, tmp_path):
    scenario("ins", 60, parked=999)[1].write(tmp_path)
    assert "delay" in kinf("tune", "delay", tmp_path, code=2)["error"]


@pytest.mark.parametrize(
    ("sensor", "change", "code", "message"),
    [
        ("gyro", np.degrees, 2, "degrees per second"),
        ("accel", lambda accel: accel / 9.81, 2, "probably in g"),
        ("accel", lambda accel: -accel, 0, "az starts at +g"),
        ("mag", lambda mag: mag[:, [1, 0, 2]] * [1, 1, -1], 0, "(y,x,-z)"),
    ],
)
def test_wrong_units_and_axes_are_named(kinf, tmp_path, sensor, change, code, message):
    _, recording = scenario("ins", 40, {"mag.enabled": True, "imu.gyro_bias": 0.005})
    setattr(recording, sensor, change(getattr(recording, sensor)))
    recording.write(tmp_path / "drive")
    result = kinf("replay", "ins", "drive", "--out=est.csv", "--reference", code=code)
    assert message in (result["error"] if code else " ".join(result["notes"]))


def test_files_on_different_clocks_are_refused(kinf, tmp_path):
    _, recording = scenario("ins", 5)
    recording.gnss[:, 0] += 1e5
    recording.write(tmp_path / "drive")
    assert "same clock" in kinf("replay", "ins", "drive", "--out=est.csv", "--reference", code=2)["error"]


def test_compare_resumes_from_a_snapshot():
    model, recording = scenario("ins-car", 14, {"mag.enabled": True, "gnss.delay": 0.2}, parked=3)
    events = run_on("sim", model, [recording.inputs()])
    result = compare(event for event in events if not (isinstance(event, Sample) and event.number % 256 == 250))
    assert result.passed, result.problems
    assert result.lost == 5


@needs_native
def test_runs_under_heap_lock(tmp_path):
    model, recording = scenario("ins-car", 60, {"mag.enabled": True, "baro.enabled": True})
    layout, inputs = install(model, "native", tmp_path).program.layout(4), recording.inputs()
    layout.records(INPUT, INPUT, inputs, len(inputs["t"])).tofile(tmp_path / "inputs")
    script = f"""
import micropython, ukinf
f = ukinf.load()
inputs, file = memoryview(f._engine.memory.raw)[{layout.starts[INPUT]}:{layout.starts[INPUT + 1]}], open("inputs", "rb")
micropython.heap_lock()
while file.readinto(inputs):
    f.step()
    f.angles()
    f.place()
micropython.heap_unlock()
print(f.flags, f.position[0])
"""
    flags, degrees = map(int, micropython("native", tmp_path, script).split())
    assert (flags, degrees) == (nav.LEVEL | nav.HEADED | nav.ALIGNED | nav.AIDED | nav.MOUNTED, -34)


@pytest.mark.parametrize(
    ("preset", "settings"),
    [("ins", {}), ("ins-car", {}), ("ins-plane", {"mag.enabled": True, "baro.enabled": True})],
)
def test_budgets_on_cortex_m4f(preset, settings):
    costs = bench.measure("", load_model(preset, settings | {"gnss.delay": 0.13}), "armv7emsp")
    instructions = {cost.filter: cost.instructions for cost in costs}
    assert instructions[": IMU sample"] <= 600
    assert instructions[": covariance and fix"] <= 15_000
    assert costs[0].ram_bytes <= 64_000
