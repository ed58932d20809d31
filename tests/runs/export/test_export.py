import csv
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest

from helpers import EXAMPLES, linear, read_csv
from kinf.base.errors import KinfError
from kinf.filters import load_model
from kinf.runs.events import Start
from kinf.runs.export import export
from kinf.runs.export.rows import Rows
from kinf_shared import navigation as nav
from logs import emulated, written

GPX, KML = "{http://www.topografix.com/GPX/1/1}", "{http://www.opengis.net/kml/2.2}"


@cache
def run(name, steps):
    return emulated(load_model(EXAMPLES / name if "." in name else name), steps)


def segments(path):
    """Latitude, longitude and altitude, from either format."""
    root = ElementTree.parse(path).getroot()
    if path.suffix == ".kml":
        lines = [[point.split(",") for point in line.text.split()] for line in root.iter(f"{KML}coordinates")]
        return [np.array(line, float)[:, [1, 0, 2]] for line in lines]
    return [
        np.array([[point.get("lat"), point.get("lon"), point.findtext(f"{GPX}ele")] for point in segment], float)
        for segment in root.iter(f"{GPX}trkseg")
    ]


def test_csv_is_the_file_that_replay_writes(kinf, tmp_path):
    (tmp_path / "z.csv").write_text("t,z0\n" + "".join(f"{k / 100},{k % 7}\n" for k in range(50)))
    kinf("replay", EXAMPLES / "position.toml", "z.csv", "--out=replay.csv", "--log=run.mcap")
    assert kinf("export", "run.mcap", "--out=export.CSV")["rows"] == 50
    assert (tmp_path / "export.CSV").read_bytes() == (tmp_path / "replay.csv").read_bytes()


def test_numpy_has_the_estimates_and_every_field(tmp_path):
    events, samples = run("position.toml", 40)
    log = written(tmp_path / "run.mcap", events)
    assert export(log, tmp_path / "run.npz").rows == 40
    saved, columns = np.load(tmp_path / "run.npz"), Rows(log).estimates()
    assert list(columns) == ["t", "position", "velocity", "sigma_position", "sigma_velocity"]
    np.testing.assert_array_equal(saved["velocity"], samples["x"][:, 1])
    for name in columns:
        np.testing.assert_array_equal(saved[name], columns[name])
    for name in samples.dtype.names:
        np.testing.assert_array_equal(saved[f"sample/{name}"], samples[name], strict=True)


def test_losses_a_restart_and_a_change_of_model(kinf, tmp_path):
    (own, own_samples), (track, _) = run("position.toml", 40), run("track", 60)
    written(tmp_path / "run.mcap", [*own[:11], *own[16:], *own, *track])
    result = kinf("export", "run.mcap", "--out=run.csv")
    assert (result["rows"], result["lost"], result["runs"], result["models"]) == (135, 5, 3, 2)
    table = read_csv(tmp_path / "run.csv")
    assert np.isfinite(table["position"]).tolist() == np.isnan(table["lat"]).tolist() == [True] * 75 + [False] * 60
    kinf("export", "run.mcap", "--out=run.npz")
    saved = np.load(tmp_path / "run.npz")
    assert saved["log/number"][8:12].tolist() == [8, 9, 15, 16]
    assert np.bincount(saved["log/run"]).tolist() == [35, 40, 60]
    np.testing.assert_array_equal(saved["sample/x"][35:75], np.hstack([own_samples["x"], np.full((40, 4), np.nan)]))
    assert kinf("export", "run.mcap", "--out=run.gpx")["rows"] == 60


@pytest.mark.parametrize("name", ["run.gpx", "run.kml"])
def test_a_track_breaks_at_a_long_loss_and_at_a_restart(tmp_path, name):
    events, _ = run("track", 60)
    log = written(tmp_path / "run.mcap", [*events[:11], *events[41:], *events[:2]])
    assert export(log, tmp_path / name).rows == 31
    found, columns = segments(tmp_path / name), Rows(log).estimates()
    assert list(map(len, found)) == [10, 20, 1]
    expected = np.column_stack([columns["lat"], columns["lon"], columns["alt"]])
    assert (np.abs(np.vstack(found) - expected) <= [1e-9, 1e-9, 1e-3]).all()


def test_rows_before_a_fix_are_empty_in_a_table_and_absent_from_a_track(tmp_path):
    events, samples = run("ins-car", 900)
    log, placed = written(tmp_path / "run.mcap", events), samples["known"] & nav.PLACE > 0
    assert 0 < placed.sum() < 900
    assert export(log, tmp_path / "run.csv").rows == 900
    np.testing.assert_array_equal(np.isfinite(read_csv(tmp_path / "run.csv")["lat"]), placed)
    assert export(log, tmp_path / "run.gpx").rows == placed.sum() == len(segments(tmp_path / "run.gpx")[0])
    with pytest.raises(KinfError, match="never had a fix"):
        export(written(log, events[:2]), tmp_path / "run.kml")


@pytest.mark.parametrize(("ending", "space"), [("gpx", GPX), ("kml", KML)])
def test_a_log_s_name_stays_text(tmp_path, ending, space):
    log = written(tmp_path / "<b>Zoë & ]]>\x07.mcap", run("track", 60)[0])
    export(log, tmp_path / f"run.{ending}")
    assert ElementTree.parse(tmp_path / f"run.{ending}").findtext(f".//{space}name") == "<b>Zoë & ]]>\ufffd"


def test_awkward_state_names_keep_their_columns(tmp_path):
    names = ["file", "sigma_file", "lat", "lon", "höhe nan"]
    model = linear(F=np.eye(5), H=np.ones((1, 5)), Q=np.eye(5), R=1, states=names)
    log = written(tmp_path / "run.mcap", emulated(model, 3)[0])
    export(log, tmp_path / "run.csv")
    header = next(csv.reader((tmp_path / "run.csv").read_text(encoding="utf-8").splitlines()))
    assert header == ["t", *names, *(f"sigma_{name}" for name in names)]
    export(log, tmp_path / "run.npz")
    assert {*names, "sigma_file#2"} <= set(np.load(tmp_path / "run.npz"))
    with pytest.raises(KinfError, match="GPX needs positions"):
        export(log, tmp_path / "run.gpx")


def test_refusals_name_the_cause_and_touch_no_file(kinf, tmp_path):
    events, _ = run("position.toml", 40)
    log = written(tmp_path / "run.csv", events).read_bytes()
    written(tmp_path / "empty.mcap", [event for event in events if isinstance(event, Start)])
    (tmp_path / "old.kml").write_text("earlier")
    for source, out, cause in [
        ("run.csv", "run.csv", "already an input"),
        ("run.csv", "run.xlsx", ".csv, .npz, .gpx, .kml"),
        ("run.csv", "old.kml", "KML needs positions"),
        ("empty.mcap", "old.kml", "no samples"),
        ("absent.mcap", "old.kml", "cannot read"),
    ]:
        assert cause in kinf("export", source, "--out", out, code=2)["error"]
    assert ((tmp_path / "run.csv").read_bytes(), (tmp_path / "old.kml").read_text()) == (log, "earlier")


def test_a_log_that_was_cut_short_is_exported_and_said_to_be(kinf, tmp_path):
    log = written(tmp_path / "run.mcap", run("position.toml", 40)[0])
    log.write_bytes(log.read_bytes()[:-20])
    result = kinf("export", log, "--out=run.csv")
    assert (result["rows"], result["complete"]) == (40, False)
