import numpy as np
import pymap3d
import pytest

from helpers import assert_matches_reference, emulator, read_csv, slow
from kinf.base import earth
from kinf.files import fixes
from kinf.filters import load_model


@pytest.mark.slow
@pytest.mark.parametrize(("form", "port"), [("steady", "sim"), ("ud", "sim"), ("sqrt", "sim"), ("ud", "sim:ulab")])
def test_a_real_drive_through_real_micropython(kinf, data, form, port):
    drive = data / "car_rtk_boulder"
    kinf("replay", "track", drive, "--out=est.csv", "--log=run.mcap", f"--port={port}", f"--set=filter.form={form}")
    result, given, estimate = kinf("compare", "run.mcap"), read_csv(drive / "gnss.csv"), read_csv("est.csv")
    assert result["passed"]
    assert result["samples"] == len(given) == len(estimate)
    assert result["max_error_sigma"] < 0.01
    assert estimate.dtype.names == ("t", "lat", "lon", "alt", "vn", "ve", "vd", "sn", "se", "sd")
    assert np.hypot(estimate["lat"] - given["lat"], estimate["lon"] - given["lon"]).max() * 111e3 < 0.03


@pytest.mark.parametrize("form", ["steady", "ud", "sqrt"])
@pytest.mark.parametrize("start", [slow((-33.9, 151.2)), (0.5, 179.5), slow((-0.5, -180.0)), slow((87.5, 10.0))])
def test_centimetres_are_kept_over_200_km(form, start):
    t = np.arange(2000) * 0.5
    truth = [np.array([*start, 3000.0])]
    for _ in t[1:]:
        truth.append(earth.moved(truth[-1], np.array([-70.0, 75.0, 0])))
    truth = np.array(truth)
    model = load_model("track", {"filter.form": form, "gnss.rate": 2, "gnss.sigma": 0.01})
    batch = fixes.inputs(t, truth, np.tile([-140.0, 150, 0], (len(t), 1)), np.full((len(t), 4), 0.01))
    samples = emulator(model).run(batch | {"dt": np.diff(t, prepend=0)})
    estimate = dict(model.estimates(samples))
    error = pymap3d.geodetic2ned(estimate["lat"], estimate["lon"], estimate["alt"], *truth.T)
    assert np.abs(error)[:, 100:].max() < 0.003
    assert_matches_reference(model, samples, 0.01)


def test_fixes_with_only_a_position_and_rows_with_none(kinf, tmp_path):
    rows = ["0,,", "1,0,0", *(f"{t},{50 + t * 1e-4},8" for t in range(2, 30)), "30,,"]
    (tmp_path / "gnss.csv").write_text("\n".join(["t,lat,lon", *rows]))
    kinf("replay", "track", "gnss.csv", "--out=board.csv")
    kinf("replay", "track", "gnss.csv", "--out=reference.csv", "--reference")
    board, reference = read_csv("board.csv"), read_csv("reference.csv")
    assert np.isnan(board["lat"][:2]).all()
    assert np.isnan(board["alt"]).all()
    assert board["lat"][-1] == pytest.approx(50.003, abs=1e-6)
    np.testing.assert_allclose(board["vn"], reference["vn"], atol=1e-3)


def test_a_stated_delay_is_taken_out():
    t = np.arange(200) * 0.2
    late = earth.moved(np.array([10.0, 20, 0]), np.outer(t - 0.3, [20, 0, 0]))
    model = load_model("track", {"gnss.delay": 0.3})
    batch = fixes.inputs(t, late, np.tile([20.0, 0, 0], (200, 1)), np.full((200, 4), 0.1)) | {
        "dt": np.diff(t, prepend=0)
    }
    latitude = dict(model.estimates(emulator(model).run(batch)))["lat"][-1]
    assert (latitude - late[-1, 0]) * 110_600 == pytest.approx(6, abs=0.02)
