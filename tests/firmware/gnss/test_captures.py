import gzip
import json
from datetime import datetime

import numpy as np
import pytest

from helpers import RUNTIMES, read_csv
from kinf.sim.messages import sentence
from kinf.tools import capture

# The fixes in each capture, as an independent parser counts them
GPSD = {
    "beidou-gb": 2,
    "bu353s4": 25,
    "garmin25lp": 10,
    "mt3339": 30,
    "neo-m8n": 23,
    "quectel-L70": 16,
    "skytraq-fix": 11,
    "ublox-f9p-hpnmea": 9,
    "ublox-glo": 291,
    "ublox-lea-m8f": 0,
    "ublox-neo-m8p": 59,
    "ublox-neo-m9n-nmea": 61,
    "ublox-zed-f9p-hp": 29,
    "ublox-zed-f9p-nmea": 29,
    "ublox-zed-f9p-rtk": 10,
    "ublox-zed-f9t-ubx_nmea_l5": 9,
}
# Epochs that gpsd published nothing for: the first of a capture that has UBX, or a last one that is cut short
UNREPORTED = {
    "neo-m8n": [22],
    "ublox-neo-m8p": [0],
    "ublox-zed-f9p-hp": [0],
    "ublox-zed-f9p-rtk": [0],
    "ublox-zed-f9t-ubx_nmea_l5": [0],
}


def time_of_day(text):
    moment = datetime.fromisoformat(text)
    return (moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()


@pytest.mark.parametrize("name", GPSD)
def test_gpsd_captures(data, name):
    path = data / "receiver_gpsd" / f"{name}.log"
    lines = path.with_suffix(".log.chk").read_text("latin-1").splitlines()
    reports = [json.loads(line) for line in lines if line.startswith('{"class":"TPV"') and '"lat"' in line]
    rows = capture.decode(path).rows
    assert len(rows) == GPSD[name]
    unreported = []
    for index, (t, lat, lon) in enumerate(rows[:, :3]):
        then = [r for r in reports if "time" in r and abs(time_of_day(r["time"]) - t) < 0.01]
        if index == 0 and not then:  # gpsd leaves out the time until it has a date
            then = [r for r in reports[:1] if "time" not in r]
        if then:
            assert min(max(abs(r["lat"] - lat), abs(r["lon"] - lon)) for r in then) < 2e-7
        else:
            unreported.append(index)
    assert unreported == UNREPORTED.get(name, [])


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_walk(data, runtime):
    decoded = capture.decode(data / "receiver_ubx_walk/gnss_1730.ubx", runtime)
    lines = [line.split() for line in (data / "receiver_ubx_walk/gnss_1730_sf.pos").read_text().splitlines()[1:]]
    published = np.array([line[2:] for line in lines], float)
    utc = [time_of_day(f"2025-08-28T{line[1]}") - 18 for line in lines]
    assert (decoded.messages, decoded.errors) == (3400 + 2010, 0)
    np.testing.assert_allclose(decoded.rows[:, 0], utc, rtol=0, atol=2e-3)
    np.testing.assert_allclose(decoded.rows[:, 1:4], published[:, :3], rtol=0, atol=1e-9)
    np.testing.assert_allclose(decoded.rows[:, 4:7], published[:, 13:16] * [1, 1, -1], atol=1e-9)
    np.testing.assert_allclose(decoded.rows[:, 7:10], published[:, 5:8], atol=6e-4)


def lines(*clocks):
    return b"".join(sentence(f"GPGGA,{clock},3351.0,S,15112.0,E,1,08,1.0,20.5,M,,M,,") for clock in clocks)


@pytest.mark.parametrize("save", [bytes, gzip.compress, lambda raw: raw.decode().encode("utf-16")])
def test_midnight_and_replay(kinf, tmp_path, save):
    (tmp_path / "capture").write_bytes(save(lines("235958.5", "235959.5", "000000.5") + b"$GPGGA,0\r\n"))
    assert kinf("gnss", "capture", "--out", "gnss.csv") == {"fixes": 3, "messages": 3, "errors": 1, "left_out": 0}
    assert (tmp_path / "gnss.csv").read_text().splitlines()[3] == "86400.5,-33.8500000000,151.2000000000,20.5,,,,,,,"
    if save is bytes:
        kinf("replay", "track", "gnss.csv", "--out", "track.csv")
        np.testing.assert_allclose(read_csv(tmp_path / "track.csv")["lon"], [151.2] * 3, rtol=0, atol=1e-8)


def test_times_out_of_order_are_left_out(kinf, tmp_path):
    (tmp_path / "capture").write_bytes(lines("100000", "100001", "150000", "100003", "", "100004", "090000"))
    assert kinf("gnss", "capture", "--out", "gnss.csv")["left_out"] == 3
    assert list(read_csv(tmp_path / "gnss.csv")["t"]) == [36000, 36001, 36003, 36004]


@pytest.mark.parametrize(
    ("content", "out", "message"),
    [
        (None, "gnss.csv", "cannot read"),
        (b"", "gnss.csv", "baud rate"),
        (sentence("GPGGA,,,,,,0,00,,,,,,,"), "gnss.csv", "see the sky"),
        (gzip.compress(lines("100000"), mtime=0)[:-9], "gnss.csv", "damaged gzip"),
        (lines("100000"), "capture", "already an input"),
    ],
)
def test_refusals(kinf, tmp_path, content, out, message):
    if content is not None:
        (tmp_path / "capture").write_bytes(content)
    assert message in kinf("gnss", "capture", "--out", out, code=2)["error"]
    assert not (tmp_path / "gnss.csv").exists()
