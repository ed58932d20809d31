import gzip
import json
import struct
from datetime import datetime

import numpy as np
import pytest

from helpers import RUNTIMES, read_csv
from kinf.sim.messages import frame, sentence
from kinf.tools import capture

# The fixes in each capture, as an independent parser counts them
GPSD = {
    "beidou-gb": 2,
    "bu353s4": 25,
    "garmin25lp": 10,
    "mt3339": 30,
    "neo-m8n": 24,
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
    "neo-m8n": [23],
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
    assert (tmp_path / "gnss.csv").read_text().splitlines()[
        3
    ] == "86400.5,-33.8500000000,151.2000000000,20.5,,,,2.5,2.5,5,"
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


def dated(kind, date, clock):
    """An epoch that tells its date in that kind of message."""
    moment, where = datetime.fromisoformat(f"{date}T{clock}"), struct.pack("<2i", 10**8, 2 * 10**8)
    if kind == "RMC":
        return lines(clock) + sentence(f"GPRMC,{clock},A,3351.0,S,15112.0,E,1.0,2.0,{moment:%d%m%y},,,A")
    if kind == "ZDA":
        return lines(clock) + sentence(f"GPZDA,{clock},{moment:%d,%m,%Y},00,00")
    if kind == "PVT":
        return frame(0x0107, struct.pack("<4xH6B8x2B2x", *moment.timetuple()[:6], 7, 3, 1) + where + bytes(60))
    week, time = divmod(round((moment - datetime(1980, 1, 6)).total_seconds() + 18) * 1000, 604_800_000)
    position = struct.pack("<I8s2i2I", time, where, 0, 0, 900, 900)
    return frame(0x0106, struct.pack("<I4xH2B40x", time, week, 3, 0x0D)) + frame(0x0102, position)


@pytest.mark.parametrize("kind", ["RMC", "ZDA", "PVT", "SOL"])
def test_dates_span_long_gaps(tmp_path, kind):
    moments = [("2027-12-30", "0900"), ("2027-12-30", "2230"), ("2027-12-31", "2130"), ("2028-03-01", "2131")]
    epochs = [dated(kind, date, f"{clock}{second:02}") for date, clock in moments for second in range(4)]
    (tmp_path / "capture").write_bytes(b"".join(epochs))
    starts = np.array([9 * 3600, 22.5 * 3600, 86_400 + 21.5 * 3600, 62 * 86_400 + 21.5 * 3600 + 60])
    assert list(capture.decode(tmp_path / "capture").rows[:, 0]) == list((starts[:, None] + range(4)).flat)


@pytest.mark.parametrize(
    ("epochs", "expected"),
    [
        ([("2007-10-16", "100000"), ("2027-06-01", "100001")], [36_000, 36_001]),  # it learns the round of weeks
        ([("2027-06-01", "235950"), ("2027-06-01", "000000"), ("2027-06-02", "000009")], [86_390, 86_400, 86_409]),
        ([("2027-06-01", "100000"), (None, "090000"), ("2027-06-03", "090001")], [36_000, 205_200, 205_201]),
        ([(None, "235950"), ("2027-06-02", "000010")], [86_390, 86_410]),
        ([("2027-06-01", "100000"), ("2027-06-09", "100001"), ("2027-06-01", "100002")], [36_000, 36_002]),
        ([("2027-06-02", "100000"), ("2027-06-01", "110000")], [36_000]),
    ],
)
def test_dates_that_are_wrong_late_or_missing(tmp_path, epochs, expected):
    (tmp_path / "capture").write_bytes(
        b"".join(dated("RMC", *epoch) if epoch[0] else lines(epoch[1]) for epoch in epochs)
    )
    decoded = capture.decode(tmp_path / "capture")
    assert (list(decoded.rows[:, 0]), decoded.left_out) == (expected, len(epochs) - len(expected))
