"""The public recordings, against the figures that come with them."""

import json
import tomllib
from pathlib import Path

import allantools
import numpy as np
import pytest
from numpy.testing import assert_allclose

from kinf.tools.calibrate import recording


def test_six_positions_agree_with_imucal(kinf, data):
    found = kinf("calibrate", "accel", data / "accel_ferraris/annotated_session.csv", "--gravity", 9.81)
    theirs = json.loads((data / "accel_ferraris/example_cal.json").read_text())
    assert found["method"] == "six-position"
    assert_allclose(found["offset"], theirs["b_a"], atol=0.5)  # half a count
    assert_allclose(found["matrix"] @ (np.array(theirs["K_a"]) @ theirs["R_a"]), np.eye(3), atol=1e-3)


def test_a_continuous_six_position_recording(kinf, data):
    path = data / "accel_ferraris/example_ferraris_session.csv"
    found, raw = kinf("calibrate", "accel", path), recording.read(path, "accel")[1]["accel"]
    parts = json.loads(path.with_name("example_ferraris_session_list.json").read_text())
    for k, axis in enumerate("xyz"):
        for sign, side in ((1, "p"), (-1, "a")):
            part = parts[f"{axis}_{side}"]
            force = found["matrix"] @ (raw[part["start"] : part["end"]].mean(axis=0) - found["offset"])
            assert sign * force[k] == pytest.approx(9.80665, abs=0.01)


@pytest.mark.parametrize("name", ["annotated_session.csv", "example_ferraris_session.csv"])
def test_a_gyro_without_stamps_gets_its_bias_alone(kinf, data, name):
    found = kinf("calibrate", "gyro", data / "accel_ferraris" / name)
    assert found["method"] == "bias"
    assert "no t column" in found["notes"][0]
    if name.startswith("annotated"):
        theirs = json.loads((data / "accel_ferraris/example_cal.json").read_text())
        assert_allclose(found["offset"], theirs["b_g"], atol=0.5)


def test_many_poses_leave_a_millimetre_per_second_squared(kinf, data):
    found = kinf("calibrate", "accel", data / "accel_xsens_multipos", "--gravity", 9.81744)
    listed = np.loadtxt(data / "accel_xsens_multipos/poses.csv", delimiter=",", skiprows=1)[:, 2:]
    errors = np.linalg.norm((listed - found["offset"]) @ np.transpose(found["matrix"]), axis=1) - 9.81744
    assert found["poses"] == len(listed)
    assert max(np.sqrt(np.mean(errors**2)), found["residual"]) <= 0.001


def test_a_tumbled_magnetometer(kinf, data):
    found = kinf("calibrate", "mag", data / "mag_hmc5883l", "--field", 50)
    raw = np.loadtxt(data / "mag_hmc5883l/mag.csv", delimiter=",", skiprows=1)[:, 1:]
    errors = np.linalg.norm((raw - found["offset"]) @ np.transpose(found["matrix"]), axis=1) - 50
    assert np.sqrt(np.mean(errors**2)) <= 0.24
    assert tomllib.loads(Path("mag.cal.toml").read_text())["mag"]["matrix"] == found["matrix"]
    assert Path("mag.cal.png").read_bytes().startswith(b"\x89PNG")


def test_allan_figures_from_stamps_in_bursts(kinf, data):
    found = kinf("calibrate", "noise", data / "static_mpu6050")
    assert_allclose(found["gyro_density"], [2.25e-4, 1.60e-4, 1.63e-4], rtol=0.03)
    assert_allclose(found["accel_density"], [3.04e-3, 2.95e-3, 4.83e-3], rtol=0.03)
    assert "gyro_walk" not in found
    rates = recording.read(data / "static_mpu6050", "noise")[1]["gyro"][:, 0]
    tau, deviation, *_ = allantools.oadev(rates, found["rate"], "freq", [1.0])
    assert found["gyro_density"][0] == pytest.approx(deviation[0] * np.sqrt(tau[0]), rel=1e-6)
