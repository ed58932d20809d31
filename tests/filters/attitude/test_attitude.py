import broad
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers import (
    BOARD_TARGETS,
    assert_follows_the_reference,
    assert_passes_on,
    assert_steps_under_heap_lock,
    emulator,
    needs_native,
    read_csv,
    slow,
    slow_except,
)
from kinf.base import rotations
from kinf.board.replay import run_on
from kinf.filters import load_model
from kinf.runs.compare import compare
from kinf.runs.events import Sample
from kinf.tools import bench
from kinf_shared import attitude as o
from motions import BIAS, after, record, tumbling, zero

NINE = load_model("attitude", {"mag.enabled": True})
SIX = load_model("attitude")


def run(inputs, C, model=NINE):
    """The samples, and their errors of tilt and heading in degrees."""
    samples = emulator(model).run(inputs)
    error = np.degrees(Rotation.from_matrix(rotations.matrix(samples["attitude"]) @ C.swapaxes(1, 2)).as_rotvec())
    down = np.sum(rotations.matrix(samples["attitude"])[:, 2] * C[:, 2], axis=1)
    return samples, np.degrees(np.arccos(np.clip(down, -1, 1))), np.abs(error[:, 2])


@pytest.mark.slow
def test_broad(data):
    folders = sorted(data.glob("broad_*"))
    runs = [broad.run(folder) for folder in folders]
    total, inclination, sigma = np.mean([broad.score(*pair) for pair in zip(folders, runs, strict=True)], axis=0)
    assert len(folders) == 9
    assert total <= 2.3
    assert inclination <= 0.72
    assert 0.5 < total / sigma < 2
    assert_follows_the_reference(NINE, runs[8])


@pytest.mark.parametrize("arch", slow_except(["armv6m", "armv7emsp"], BOARD_TARGETS))
def test_every_target_agrees_with_the_reference(arch):
    assert_follows_the_reference(NINE, emulator(NINE, arch).run(record(8, after(3, tumbling))[0]))


@pytest.mark.parametrize("port", ["sim", "sim:ulab"])
@pytest.mark.parametrize("model", [NINE, slow(SIX)], ids=["nine", "six"])
def test_on_real_micropython(model, port):
    assert_passes_on(port, model, record(6, after(2, tumbling))[0])


def test_compare_resumes_from_a_snapshot():
    events = run_on("sim", NINE, [record(10, after(3, tumbling))[0]])
    assert compare(event for event in events if not (isinstance(event, Sample) and event.number % 256 == 250)).passed


def test_flash_log_compare_and_replay(kinf, until_samples):
    kinf("flash", "attitude", "--port=sim")
    kinf("log", "--port=sim", "--out=run.mcap", until_samples(100))
    kinf("compare", "run.mcap")
    kinf("simulate", "ins", "--out=drive", "--seconds=3")
    kinf("replay", "attitude", "drive", "--out=est.csv")
    assert read_csv("est.csv").dtype.names[:3] == ("t", "qw", "qx")


@needs_native
def test_runs_under_heap_lock(tmp_path):
    assert_steps_under_heap_lock(NINE, record(30, after(3, tumbling))[0], tmp_path)


def test_a_nine_axis_sample_costs_at_most_1500_instructions():
    assert bench.measure("", NINE, "armv7emsp")[0].instructions <= 1500


@pytest.mark.parametrize("start", [(180, 0, 40), (0, 90, 0), (20, -89.9, 170), (0, 0, 180)])
def test_starts_any_way_up(start):
    _, tilt, heading = run(*record(10, start=start))
    assert tilt[300:].max() < 0.3
    assert heading[300:].max() < 1


def test_pitch_through_90_degrees_again_and_again():
    _, tilt, heading = run(*record(40, after(3, lambda t: zero(t) + np.array([0, 1, 0]))))
    assert max(tilt[300:].max(), heading[300:].max()) < 0.7


@pytest.mark.parametrize("hz", [50, 200, 1000])
def test_a_start_in_motion_at_any_rate_learns_the_bias(hz):
    samples, tilt, heading = run(
        *record(40, tumbling, lambda t: 3 * np.cos(np.outer(t, [4, 5, 3])), (30, -50, 100), hz=hz)
    )
    assert tilt[-10 * hz :].max() < 1
    assert heading[-10 * hz :].max() < 2
    np.testing.assert_allclose(samples["gyro_bias"][-1], BIAS, atol=0.002)


def test_free_fall():
    inputs, C = record(12, after(3, tumbling), lambda t: np.outer((t > 5) & (t < 8), [0, 0, 9.81]))
    samples, tilt, _ = run(inputs, C)
    assert tilt[300:].max() < 0.5
    assert_follows_the_reference(NINE, samples)
    inputs["accel"][:100] = 0
    assert run(inputs, C)[1][-1] < 1


@pytest.mark.parametrize("spin", [6, 15])
def test_gyro_saturation(spin):
    model = load_model("attitude", {"mag.enabled": True, "imu.gyro_range": 250})
    inputs, C = record(25, lambda t: np.outer((t > 5) & (t < 5.4), [spin, 0, 0]))
    inputs["gyro"] = inputs["gyro"].clip(-np.radians(250), np.radians(250))
    samples, tilt, heading = run(inputs, C, model)
    assert samples["flags"][560] & o.IMU_FAULT
    assert tilt.max() > 10
    assert tilt[1000:].max() < 1
    assert heading[-1] < 3
    assert_follows_the_reference(model, samples)


def test_a_push_of_five_seconds_and_strong_vibration():
    _, tilt, _ = run(*record(40, push=lambda t: np.outer((t > 10) & (t < 15), [3, 0, 0])))
    assert tilt[300:].max() < 17 / 3  # an accelerometer alone says 17°
    _, tilt, _ = run(*record(20, push=after(3, lambda t: 20 * np.sin(np.outer(t, [170, 230, 190])))))
    assert tilt[300:].max() < 1


def test_without_a_magnetometer_the_heading_s_sigma_grows_and_covers_its_error():
    samples, _, heading = run(*record(120, after(5, tumbling)), SIX)
    sigma = np.degrees(samples["sigma"][:, 2])
    assert np.all(np.diff(sigma[::100]) > 0)
    assert np.all(heading[500:] < 3 * sigma[500:])
    assert not (samples["flags"] & o.HEADED).any()


def test_a_magnet_never_disturbs_the_tilt_and_is_rejected():
    inputs, C = record(40, after(3, tumbling), disturbance=lambda t: np.outer((t > 15) & (t < 25), [5, 25, -20]))
    samples, tilt, heading = run(inputs, C)
    np.testing.assert_allclose(tilt, run(inputs, C, SIX)[1], atol=1e-3)
    assert (samples["flags"][1550:2500] & o.DISTURBED).all()
    assert heading[300:].max() < 2


@pytest.mark.slow
def test_a_start_in_a_wrong_field_is_recovered_from():
    samples, _, heading = run(*record(150, after(3, tumbling), disturbance=lambda t: np.outer(t < 5, [10, 25, -20])))
    assert heading[400] > 30
    assert heading[-1] < 3
    assert_follows_the_reference(NINE, samples)
