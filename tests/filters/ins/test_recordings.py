"""The INS on real recordings, each with its preset's defaults and its own delays."""

import numpy as np
import outages
import pytest

from helpers import assert_follows_the_reference, emulator, read_csv
from kinf.base import earth
from kinf.files import fixes, imu
from kinf.files.table import joined
from kinf.filters import load_model
from kinf.sim import runtimes
from kinf_shared import navigation as nav
from kinf_shared.status import GATED, INVALID


@pytest.mark.parametrize(("preset", "median", "worst"), [("ins-car", 2, 6), ("ins", 4, 17)])
def test_outages_on_the_real_drive(data, preset, median, worst):
    samples, gnss = joined(imu.read(data / "car_rtk_boulder")), joined(fixes.read(data / "car_rtk_boulder"))
    samples["t"] += outages.IMU_SHIFT
    left, ends = outages.withhold(samples, gnss, 85)
    errors, sigmas = outages.score(outages.run_kinf(preset, samples, left), gnss, ends)
    assert len(errors) == 10
    assert np.median(errors) <= median
    assert errors.max() <= worst
    assert 0.5 <= np.sqrt(np.mean((errors / sigmas) ** 2)) <= 2


@pytest.mark.slow
def test_the_board_follows_float64_on_the_real_drive(kinf, data):
    if not runtimes.has_native():
        pytest.skip("too slow on sim:ulab; the recordings below run the ARM bytes against float64")
    kinf(
        "replay",
        "ins-car",
        data / "car_rtk_boulder",
        "--out=est.csv",
        "--log=run.mcap",
        "--set=gnss.velocity_delay=0.13",
    )
    result, estimate = kinf("compare", "run.mcap"), read_csv("est.csv")
    assert result["samples"] == len(estimate) == 54_858
    assert result["max_error_sigma"] < 0.05
    assert ",".join(estimate.dtype.names).startswith("t,lat,lon,alt,vn,ve,vd,roll,pitch,yaw,sn,se,sd,")
    assert np.isnan(estimate["lat"][:3000]).all()
    assert (estimate["mount_pitch"][-1], estimate["mount_yaw"][-1]) == pytest.approx((-6.8, 5.35), abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "preset", "settings", "aligned_by"),
    [
        ("plane_x8_aerobatic", "ins-plane", {"gnss.delay": 0.25}, 5),
        ("plane_x8_aerobatic", "ins-plane", {"gnss.delay": 0.25, "mag.enabled": False}, 255),
        ("walk_rtk_boulder", "ins", {"gnss.velocity_delay": 0.13, "gnss.lever_arm": [0, -0.05, 0]}, 20),
        ("car_comma2k19", "ins-car", {"gnss.delay": 0.11}, 5),
        ("car_comma2k19", "ins", {"gnss.delay": 0.11}, 15),
    ],
)
def test_aligns_by_itself_and_stays_healthy(data, name, preset, settings, aligned_by):
    model, warnings = load_model(preset, settings).fitted_to(data / name)
    inputs = joined(model.read(data / name))
    samples, t = emulator(model).run(inputs), inputs["t"]
    assert not warnings
    assert (samples["flags"][t > t[0] + aligned_by] & nav.ALIGNED).all()
    status, estimate = samples["status"][:, :6], dict(model.estimates(samples))
    gated = (status == GATED).any(axis=1).sum() / (status != INVALID).any(axis=1).sum()
    figures = f"aligned at {t[np.argmax(samples['alignment'] > 0)] - t[0]:.1f} s, {100 * gated:.1f} % of fixes gated"
    assert gated < 0.03
    for file, limit in (("truth.csv", 3), ("onboard_attitude.csv", 5)):
        if (data / name / file).exists():
            other = read_csv(data / name / file)
            rows = np.searchsorted(t, other["t"]).clip(max=len(t) - 1)
            moving = np.hypot(estimate["vn"], estimate["ve"])[rows] > 5
            apart = [
                np.median(np.abs((estimate[k][rows] - other[k] + 180) % 360 - 180)[moving])
                for k in ("roll", "pitch", "yaw")
            ]
            figures += f", median degrees from {file}: {np.round(apart, 1)}"
            assert max(apart) < (8 if (name, preset) == ("car_comma2k19", "ins") else limit)
    fixed = (samples["fix_known"] > 0) & (samples["alignment"] > 0)
    miss = earth.offset(
        earth.from_places(samples["fix"][fixed]), earth.from_places(samples["position"], samples["offset"])[fixed]
    )
    miss -= samples["velocity"][fixed] * (samples["fix_age"][fixed, None] / 1e6 + model.settings.gnss.delay)
    print(name, preset, figures, f"median distance from the fixes {np.median(np.hypot(*miss.T[:2])):.2f} m")
    if "mag.enabled" not in settings:  # the same flight is followed once
        assert_follows_the_reference(model, samples)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "position", "velocity", "within"),
    [
        ("car_rtk_boulder", -0.12, 0.01, 0.015),
        ("walk_rtk_boulder", -0.02, 0.11, 0.015),
        ("plane_x8_aerobatic", 0.25, 0.25, 0.05),
    ],
)
def test_tune_delay_finds_the_published_delays(kinf, data, name, position, velocity, within):
    found = kinf("tune", "delay", data / name)
    assert (found["delay"], found["velocity_delay"]) == pytest.approx((position, velocity), abs=within)
