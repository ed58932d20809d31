"""What the INS does on simulated journeys, where the truth is known."""

import numpy as np
import pytest
from ins_helpers import RTK, WHITE, assert_honest, errors, navigate, scenario
from scipy import stats

from helpers import BOARD_TARGETS, assert_follows_the_reference, assert_passes_on, emulator, slow, slow_except
from kinf.base import earth, rotations
from kinf_shared import navigation as nav
from kinf_shared.status import ACCEPTED, GATED, REFUSED

EVERY_AID = {"mag.enabled": True, "baro.enabled": True, "gnss.lever_arm": [0.5, -0.3, -1], "gnss.delay": 0.15}
PERFECT = {f"imu.{sensor}_{key}": 1e-9 for sensor in ("gyro", "accel") for key in ("density", "bias", "walk")}


@pytest.mark.parametrize("arch", slow_except(["armv6m", "armv7emsp"], BOARD_TARGETS))
def test_every_target_agrees_with_the_reference(arch):
    model, recording = scenario("ins-car", 14, EVERY_AID, parked=3)
    samples = emulator(model, arch).run(recording.inputs())
    assert set(np.flatnonzero((samples["status"] == ACCEPTED).any(axis=0))) == set(range(nav.MEASUREMENTS))
    assert_follows_the_reference(model, samples)


@pytest.mark.parametrize("port", ["sim", "sim:ulab"])
def test_on_real_micropython(port):
    model, recording = scenario("ins-car", 12, EVERY_AID, parked=3)
    assert_passes_on(port, model, recording.inputs())


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "parked"), [("ins", 10), ("ins-plane", 0)])
def test_nees_and_nis_over_50_journeys(preset, parked):
    settings = WHITE | {"gnss.delay": 0.15, "gnss.lever_arm": [0.5, 0, -0.5], "gnss.sigma": 1.0}
    nees, nis, board = [], [], None
    for seed in range(50):
        model, recording = scenario(preset, 60, settings, seed=seed, parked=parked, imu_rate=50)
        board = board or emulator(model)
        board.restart()
        inputs = recording.inputs()
        end = np.flatnonzero(inputs["fix_known"])[-1] + 4  # where that fix's correction has been made
        samples = board.run({name: column[:end] for name, column in inputs.items()})
        error = errors(recording, samples)[-1]
        U, D = board.fields["U"].astype(float), board.fields["D"].astype(float)
        nees.append(error @ np.linalg.solve((U * D @ U.T)[:15, :15], error))
        nis.append(np.sum(board.fields["innovation"][:6] ** 2))
    for values, freedom in ((nees, 15), (nis, 6)):
        low, high = np.array(stats.chi2.interval(0.99, 50 * freedom)) / 50
        assert low < np.mean(values) < high, (np.mean(values), low, high)


def test_perfect_sensors_carry_it_through_a_minute_with_no_fix():
    """Only right gravity, Earth rate, Coriolis, coning and sculling terms keep this under a metre."""
    exact = PERFECT | RTK | WHITE | {"imu.gyro_vibration": 0, "imu.accel_vibration": 0, "gnss.velocity_sigma": 0.002}
    exact["gnss.velocity_jitter"] = 0
    _, recording = scenario("ins-plane", 180, exact, parked=0, outages=[(120, 60)], speed=60)
    model, _ = scenario(
        "ins-plane",
        1,
        exact | {"gnss.least_velocity_sigma": 0.001, "imu.gyro_density": 1e-6, "imu.accel_density": 1e-4},
    )
    assert np.abs(navigate(model, recording)[1][-1, :3]).max() < 1.0


@pytest.mark.parametrize("start", [slow((-33.9, 151.2, 0)), (0.001, 179.999, 0), slow((89.5, -60, 3000))])
def test_centimetres_anywhere(start):
    model, recording = scenario("ins-plane", 60, RTK, start=start, heading=1.5)
    samples, error = navigate(model, recording)
    assert np.sqrt(np.mean(error[3000:, :3] ** 2)) < 0.03
    assert_follows_the_reference(model, samples)


@pytest.mark.slow
def test_centimetres_200_km_from_the_start():
    model, recording = scenario("ins-plane", 900, RTK, speed=250, turning=0.005, slope=0.01, imu_rate=50)
    error = navigate(model, recording)[1]
    assert np.linalg.norm(earth.offset(*recording.truth.position[[0, -1]])) > 200e3
    assert np.sqrt(np.mean(error[-3000:, :3] ** 2)) < 0.03


@pytest.mark.parametrize("delay", [0.11, 0.3, 0.9])
def test_late_fixes_leave_no_lag(delay):
    model, recording = scenario("ins-car", 60, RTK | {"gnss.delay": delay, "gnss.lever_arm": [1, 0, -1]}, speed=20)
    assert np.sqrt(np.mean(navigate(model, recording)[1][3000:, :3] ** 2)) < 0.05


@pytest.mark.parametrize("preset", ["ins", "ins-car", "ins-plane"])
@pytest.mark.parametrize("parked", [0, 10])
@pytest.mark.parametrize("heading", [0, 1.7, np.pi])
def test_aligns_from_any_heading_at_rest_or_moving(preset, parked, heading):
    model, recording = scenario(preset, 90, heading=heading, parked=parked, seed=int(heading))
    samples, error = navigate(model, recording)
    assert samples["flags"][2500] & nav.ALIGNED
    assert abs(error[-1, nav.HEADING]) < np.radians(4)
    assert_honest(samples, error)


def test_aligns_with_positions_alone():
    model, recording = scenario("ins", 90, {"gnss.sigma": 0.3})
    recording.gnss[:, 4:7] = np.nan
    samples, error = navigate(model, recording)
    assert samples["flags"][-1] & nav.HEADED
    assert_honest(samples, error)
    assert_follows_the_reference(model, samples)


@pytest.mark.parametrize("mounting", [(0, -7, 5), *map(slow, [(0, 10, 100), (180, 0, -160), (20, 70, 40)])])
@pytest.mark.parametrize("parked", [slow(0), 10])
def test_a_car_finds_its_mounting(mounting, parked):
    model, recording = scenario("ins-car", 90, mounting=tuple(np.radians(mounting)), parked=parked, outages=[(75, 15)])
    samples, error = navigate(model, recording)
    forward = recording.truth.velocity[-1] @ recording.truth.C[-1]
    assert abs(samples["mounting"][-1, 0] @ forward) / np.linalg.norm(forward) > np.cos(np.radians(1))
    assert np.linalg.norm(error[-1, :2]) < 8
    assert_follows_the_reference(model, samples)


def test_a_magnetometer_aligns_it_at_rest_and_a_wrong_declination_is_learnt():
    _, recording = scenario("ins", 90, {"mag.enabled": True, "mag.declination": 12}, parked=30)
    for declination, allowed in ((12, 4), (None, 16)):
        model, _ = scenario("ins", 1, {"mag.enabled": True, "mag.declination": declination})
        samples, error = navigate(model, recording)
        assert samples["alignment"][300] == nav.BY_MAGNETOMETER
        assert abs(np.degrees(error[2900, nav.HEADING])) < allowed
        assert np.degrees(samples["extras"][-1, 0]) + (declination or 0) == pytest.approx(12, abs=1.5)


def test_a_barometer_holds_the_height_through_an_outage():
    model, recording = scenario("ins-plane", 150, WHITE | {"baro.enabled": True}, outages=[(60, 90)])
    samples, error = navigate(model, recording)
    assert abs(error[-1, 2]) < 3
    assert samples["sigma"][-1, 2] < 2


def test_parked_the_heading_holds_and_claims_nothing():
    model, recording = scenario("ins", 180, parked=999)
    recording.gyro += np.radians([0, 0, 0.5]) - recording.gyro_bias
    samples, _ = navigate(model, recording)
    assert np.ptp(np.degrees(rotations.euler(samples["attitude"][500:])[:, 2])) < 1
    assert np.degrees(samples["sigma"][:, nav.HEADING]).min() > 100
    assert samples["flags"][-1] == nav.LEVEL | nav.AIDED | nav.AT_REST
    assert np.isnan(dict(model.estimates(samples))["yaw"]).all()


def test_a_smooth_cruise_is_not_taken_for_rest():
    model, recording = scenario("ins-car", 60, outages=[(20, 40)], turning=0, slope=0, parked=0)
    assert not (navigate(model, recording)[0]["flags"][200:] & nav.AT_REST).any()


@pytest.mark.parametrize("lasts", [2, 999])
def test_a_50_m_jump_is_rejected_and_accepted_only_if_it_lasts(lasts):
    model, recording = scenario("ins-car", 70)
    jumped = (recording.gnss[:, 0] > 50) & (recording.gnss[:, 0] < 50 + lasts)
    recording.gnss[jumped, 1:4] = earth.moved(recording.gnss[jumped, 1:4], np.array([50, 0, 0]))
    samples, error = navigate(model, recording)
    assert (samples["status"][:, nav.FIX_POSITION] == GATED).sum() == pytest.approx(5 * min(lasts, 5), abs=1)
    assert np.abs(error[5000:5500, 0]).max() < 1.5
    assert np.abs(error[5700:, 0] + (50 if lasts > 5 else 0)).max() < 3
    assert np.abs(error[5000:, 3:6]).max() < 0.3
    assert_follows_the_reference(model, samples)


def without(inputs, rows):
    kept = {name: np.delete(column, rows, axis=0) for name, column in inputs.items()}
    kept["dt_us"][rows[0]] += inputs["dt_us"][rows].sum()
    return kept


@pytest.mark.parametrize(("gap", "starts"), [(30, 1), (300, 2)])
def test_a_gap_in_the_imu_is_bridged_or_starts_alignment_again(gap, starts):
    model, recording = scenario("ins", 80)
    samples = emulator(model).run(without(recording.inputs(), np.arange(4000, 4000 + gap)))
    assert samples["flags"][4020] & nav.IMU_FAULT
    assert samples["starts"][-1] == starts
    padded = np.concatenate([samples[:gap], samples])
    assert_honest(padded, errors(recording, padded))
    assert_follows_the_reference(model, samples)


def test_saturation_is_flagged_and_survived():
    model, recording = scenario("ins", 80, {"imu.gyro_range": 125})
    recording.gyro[4000:4010, 0] = np.radians(125)
    samples, error = navigate(model, recording)
    assert samples["flags"][4030] & nav.IMU_FAULT
    assert np.linalg.norm(error[4020, 6:9]) > 0.15
    assert_honest(samples, error, last=3980)
    assert_follows_the_reference(model, samples)


def test_repeated_and_invalid_samples():
    model, recording = scenario("ins", 50)
    recording.gyro[1::3], recording.accel[1::3] = recording.gyro[:-1:3], recording.accel[:-1:3]
    recording.gyro[3000], recording.accel[3500, 1] = np.nan, np.inf
    inputs = recording.inputs()
    inputs["dt_us"][2000:2002] = 0, inputs["dt_us"][2000:2002].sum()
    samples, error = navigate(model, recording, inputs)
    np.testing.assert_array_equal(samples["attitude"][[3000, 3500]], samples["attitude"][[2999, 3499]])
    assert_honest(samples, error)
    assert_follows_the_reference(model, samples)
    board = emulator(model)
    board.fields["accel"] = np.nan
    assert board.call("step") == REFUSED


def test_pitch_90_degrees():
    model, recording = scenario("ins", 50, mounting=(0, np.pi / 2, 0))
    samples, error = navigate(model, recording)
    assert_honest(samples, error)
    board = emulator(model)
    board.fields["C"] = rotations.matrix(np.array([1, 0, 1, 0])) * (1 + 1e-7)
    board.call("angles")
    assert board.fields["euler"][1] == pytest.approx(np.pi / 2)


@pytest.mark.slow
def test_an_hour_still_then_twelve_with_no_aiding_then_recovery():
    model, still = scenario("ins", 3600, RTK | {"mag.enabled": True}, parked=9999, imu_rate=12, gnss_rate=1)
    board = emulator(model)
    sigma = board.run(still.inputs())["sigma"][-1, :-2]  # nothing measures a delay at rest
    assert np.all((sigma > 1e-6) & (sigma < 0.3))
    _, drive = scenario("ins", 60, RTK | {"mag.enabled": True}, parked=0)
    lost = {name: column[:3600].copy() for name, column in drive.inputs().items()}
    lost["fix_known"][:], lost["dt_us"][:] = 0, 1_000_000
    for _ in range(12):
        samples = board.run(lost)
        assert all(np.isfinite(samples[name]).all() for name in ("sigma", "offset", "velocity", "attitude"))
    assert not samples["flags"][-1] & nav.AIDED
    samples = board.run(drive.inputs())
    assert np.abs(errors(drive, samples)[-1, :3]).max() < 0.1
