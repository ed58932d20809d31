import math
import random
import struct
from fractions import Fraction
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kinf.sim.messages import frame, sentence
from kinf_shared.fix import DAY, KNOWN, SIGMA, TIME, UNKNOWN, VELOCITY

NOON = DAY // 2
SYDNEY = "3351.1234567,S,15112.7654321,E"
GSV = sentence("GPGSV,1,1,01,05,40,083,46")


def gga(second, where=SYDNEY, talker="GN", quality=1, altitude="-12.345", geometry="12,0.8"):
    return sentence(f"{talker}GGA,1200{second:02}.00,{where},{quality},{geometry},{altitude},M,22.1,M,,")


def rmc(second, motion="10.0,30.0", status="A"):
    return sentence(f"GNRMC,1200{second:02}.00,{status},{SYDNEY},{motion},010625,,,A")


def gst(second):
    return sentence(f"GNGST,1200{second:02}.00,9,,,,1.5,2.5,3.5")


def pvt(second, lon=1512127572, lat=-338520576, kind=3, flags=1, accuracy=1414, nano=0, size=92):
    payload = bytearray(size)
    struct.pack_into("<4B4xi2B2x2i", payload, 8, 12, 0, second, 7, nano, kind, flags, lon, lat)
    struct.pack_into("<2i2I3i8xI", payload, 32, 9755, -12345, accuracy, 2000, -1, 2, -3, 70)
    return frame(0x0107, bytes(payload))


def seconds(parser):
    return [(fix[TIME] - NOON) // 1000 for fix in parser.all]


def nanodegrees(fix, cell):
    assert 0 <= fix[cell + 1] < 10**9
    return fix[cell] * 10**9 + fix[cell + 1]


def test_an_epoch_is_merged(parse):
    assert parse(rmc(0) + GSV + gga(0) + gst(0)).all == [
        [-34, 147942388, 151, 212757202, -12345, 7, 4455, 2572, UNKNOWN, 1500, 2500, 3500, UNKNOWN, NOON]
    ]


@pytest.mark.parametrize("size", [92, 84])
def test_nav_pvt(parse, size):
    assert parse(pvt(1, nano=-250_000_400, size=size)).all == [
        [-34, 147942400, 151, 212757200, -12345, 7, -1, 2, -3, 1000, 1000, 2000, 70, NOON + 750]
    ]


@given(st.integers(0, 179), st.integers(0, 60 * 10**9 - 1), st.sampled_from("EW"))
def test_nmea_keeps_the_nanodegree(parse, degrees, minutes, side):
    [fix] = parse(gga(0, f"0100.0,N,{degrees:03}{minutes // 10**9:02}.{minutes % 10**9:09},{side}")).all
    exact = (degrees * 10**9 + Fraction(minutes, 60)) * (1 if side == "E" else -1)
    assert abs(nanodegrees(fix, 2) - exact) <= 0.5


@given(st.integers(-1_800_000_000, 1_799_999_999))
def test_ubx_longitude_is_exact(parse, longitude):
    assert nanodegrees(parse(pvt(0, lon=longitude)).all[0], 2) == longitude * 100


@pytest.mark.parametrize(
    ("stream", "expected"),
    [
        (gga(0, "9000.0,N,18000.0,E"), [89, 999_999_999, -180, 0]),
        (gga(0, "9000.0,S,18000.0,W"), [-90, 0, -180, 0]),
        (gga(0, "0000.6,S,17959.9999999999,E"), [-1, 990_000_000, -180, 0]),
        (pvt(0, 1_800_000_000, 900_000_000), [89, 999_999_999, -180, 0]),
    ],
)
def test_poles_and_the_date_line(parse, stream, expected):
    assert parse(stream).all[0][:4] == expected


@given(st.integers(0, 2_000_000), st.integers(0, 36_000))
def test_speed_and_course(parse, knots, course):
    [fix] = parse(rmc(0, f"{knots / 1000:.3f},{course / 100:.2f}")).all
    speed, angle = knots * 1852 / 3600, math.radians(course / 100)
    expected = [speed * math.cos(angle), speed * math.sin(angle)]
    assert fix[VELOCITY : VELOCITY + 2] == pytest.approx(expected, abs=1.1 + 6e-5 * speed)


@pytest.mark.parametrize("talker", ["GP", "GL", "GB", "BD", "GA", "GQ"])
def test_every_talker(parse, talker):
    assert seconds(parse(gga(0, talker=talker))) == [0]


def test_empty_is_unknown(parse):
    [fix] = parse(rmc(0, "5.0,") + gga(0, altitude="", geometry=",") + sentence("GNGST,120000.00,,,,,,,")).all
    assert fix[KNOWN] == 1
    assert set(fix[4:5] + fix[VELOCITY:TIME]) == {UNKNOWN}


def test_a_2d_fix_has_nothing_vertical(parse):
    [fix] = parse(pvt(0, kind=2)).all
    assert (fix[KNOWN], fix[4], fix[VELOCITY + 2], fix[SIGMA + 2]) == (5, UNKNOWN, UNKNOWN, UNKNOWN)


def test_a_doubted_fix_is_kept_only_with_a_large_sigma(parse):
    assert seconds(parse(pvt(0, flags=0) + pvt(1, flags=0, accuracy=25_000))) == [1]


def test_vtg_gives_velocity_unless_damage_hides_its_epoch(parse):
    vtg = sentence("GPVTG,90.0,T,,M,,N,36.0,K,A")
    assert parse(gga(0) + vtg).all[0][VELOCITY : VELOCITY + 2] == [0, 10_000]
    assert parse(gga(0) + gga(1)[:30] + vtg).all[0][VELOCITY] == UNKNOWN


@pytest.mark.parametrize(
    "stream",
    [
        gga(0, quality=0),
        gga(0, quality=6),
        gga(0, ",,,"),
        gga(0, "0000.0,N,00000.0,E"),
        rmc(0, status="V"),
        sentence("GPGGA,,,,,,0,00,99.99,,,,,,"),
        sentence(f"PGRMC,120000.00,A,{SYDNEY},1,1,010625,,"),
        pvt(0, kind=0),
        pvt(0, kind=5),
        pvt(0, lat=900_000_001),
    ],
)
def test_no_fix(parse, stream):
    parser = parse(stream)
    assert (parser.all, parser.messages, parser.errors) == ([], 1, 0)


@pytest.mark.parametrize(
    "damage",
    [
        sentence("GPGGA,120001.00,3351.1,S"),
        gga(1)[:40],
        gga(1)[:-3],
        gga(1).replace(b"3351", b"3352"),
        gga(1, "3361.0,S,15112.0,E"),
        gga(1, "3351.0,,15112.0,E"),
        gga(1, "9100.0,N,15112.0,E"),
        gga(1, altitude="9" * 20),
        gga(1, altitude="1." + "0" * 200),
        pvt(1)[:50],
        pvt(1)[:-1] + b"\0",
        pvt(1)[:5] + b"\x10" + pvt(1)[6:],
        b"\xb5\x62\x02\x15\xff\xff",
        b"\xb5\x62",
    ],
)
@pytest.mark.parametrize("good", [gga, pvt])
def test_damage_costs_only_its_own_message(parse, damage, good):
    parser = parse(good(0) + damage + good(2) + good(3))
    assert seconds(parser) == [0, 2, 3]
    assert parser.errors >= 1


@pytest.mark.parametrize(
    ("motion", "velocity", "sigma"),
    [
        ("0.02,", [0, 0], UNKNOWN),
        ("0.45,", [0, 0], 232),
        ("0.7,", [UNKNOWN] * 2, UNKNOWN),
        (",", [UNKNOWN] * 2, UNKNOWN),
    ],
)
def test_a_low_speed_without_a_course_is_rest(parse, motion, velocity, sigma):
    for stream in (rmc(0, motion), gga(0) + sentence(f"GPVTG,,T,,M,{motion[:-1]},N,,K,A")):
        [fix] = parse(stream).all
        assert (fix[VELOCITY : VELOCITY + 2], fix[SIGMA + 3]) == (velocity, sigma)


@pytest.mark.parametrize(
    ("stream", "sigmas"),
    [
        (gga(0, geometry="05,14.0"), [35_000, 35_000, 70_000]),
        (gga(0, quality=4, geometry="20,0.5"), [10, 10, 20]),
        (gga(0, quality=5, geometry="20,0.5"), [250, 250, 500]),
        (gga(0, geometry="05,0.0"), [UNKNOWN] * 3),
        (gst(0) + gga(0, geometry="05,14.0"), [1500, 2500, 3500]),
    ],
)
def test_hdop_stands_in_for_stated_sigmas(parse, stream, sigmas):
    assert parse(stream).all[0][SIGMA : SIGMA + 3] == sigmas


def gsa(dimensions, satellites="04,09,17,23"):
    return sentence(f"GNGSA,A,{dimensions},{satellites}{',' * (12 - satellites.count(','))}2.1,1.9,0.9")


@pytest.mark.parametrize(
    ("epoch", "flat"),
    [
        (lambda k: gga(k) + gsa(2) + rmc(k), True),
        (lambda k: rmc(k) + gga(k) + (gsa(2) if k % 5 == 0 else b""), True),
        (lambda k: gga(k, geometry="03,2.0"), True),
        (lambda k: rmc(k) + gga(k) + gsa(3) + gsa(1, ""), False),
    ],
)
def test_a_2d_nmea_fix_has_no_altitude(parse, epoch, flat):
    fixes = parse(b"".join(map(epoch, range(16)))).all
    assert [(fix[4] == UNKNOWN, fix[SIGMA + 2] == UNKNOWN) for fix in fixes] == [(flat, flat)] * 16


def test_the_altitude_returns_with_a_3d_fix(parse):
    fixes = parse(b"".join(rmc(k) + gga(k) + gsa(2 if 3 <= k < 5 else 3) for k in range(8))).all
    assert [fix[KNOWN] for fix in fixes] == [7, 7, 7, 5, 5, 7, 7, 7]


def test_no_fix_comes_of_no_satellites_unless_gsa_lists_some(parse):
    assert seconds(parse(b"".join(rmc(k) + gga(k, geometry=f"0{k % 2 * 7},1.0") for k in range(4)))) == [1, 3]
    assert seconds(parse(gga(0, geometry="00,1.0") + gsa(3))) == [0]


@pytest.mark.parametrize(("modes", "sigma"), [("NA", 2000), ("FRN", 16), ("NN", None), ("EE", None)])
def test_gns(parse, modes, sigma):
    stream = sentence(f"GNGNS,120000.00,{SYDNEY},{modes},11,0.8,41.5,22.1,,") + sentence("GPGNS,120000.00,,,,,,06,,,,,")
    parser = parse(stream)
    assert [(fix[0], fix[4], fix[SIGMA]) for fix in parser.all] == [(-34, 41_500, sigma)] * bool(sigma)
    assert parser.errors == 0


def test_gll(parse):
    ends = ("120000.00,A,A", "120001.00,V,N", "120002.00,A,E", "120003.00,A")
    parser = parse(b"".join(sentence(f"GPGLL,{SYDNEY},{end}") for end in ends) + sentence(f"GPGLL,{SYDNEY}"))
    assert (seconds(parser), parser.all[0][:6], parser.errors) == (
        [0, 3],
        [-34, 147942388, 151, 212757202, UNKNOWN, 1],
        0,
    )


@pytest.mark.parametrize("clock", ["1200{:02}.004", "1200{:02}.5"])
def test_a_gll_with_a_time_of_its_own_takes_no_epoch_s_place(parse, clock):
    parser = parse(
        b"".join(sentence(f"GPGLL,{SYDNEY},{clock.format(k)},A") + gga(k + 1) + rmc(k + 1) for k in range(5))
    )
    assert [fix[KNOWN] for fix in parser.all] == [1, 7, 7, 7, 7, 7]


@pytest.mark.parametrize(
    "epoch",
    [
        lambda k: gga(k, talker="GP") + gga(k, talker="GA", geometry="01,0.8"),
        lambda k: gga(k, geometry="00,0.8") + sentence(f"GNGNS,1200{k:02}.00,{SYDNEY},NDD,11,0.8,-12.345,22.1,,"),
        lambda k: gga(k, geometry="02,0.8") + gsa(3),
    ],
)
def test_a_gga_may_count_the_satellites_of_one_constellation(parse, epoch):
    assert [fix[4] for fix in parse(b"".join(map(epoch, range(5)))).all] == [-12345] * 5


def older(second, kind=3, flags=0x0D):
    """u-blox 6's NAV-POSLLH, NAV-VELNED and NAV-SOL, on a Wednesday."""
    time = 3 * DAY + NOON + 18_000 + 1000 * second
    return [
        frame(0x0102, struct.pack("<I4i2I", time, 1512127572, -338520576, 9755, -12345, 1414, 2000)),
        frame(0x0112, struct.pack("<I3i2IiII", time, -150, 20, -3, 151, 151, 0, 7, 0)),
        frame(0x0106, struct.pack("<Iih2B40x", time, 0, 2400, kind, flags)),
    ]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_u_blox_6_s_three_messages_are_one_fix(parse, order):
    epochs = [older(0), older(1, kind=2), older(2), older(3, kind=0), older(4, flags=0x0C)]
    parser = parse(b"".join(epoch[k] for epoch in epochs for k in order), finish=False)
    assert parser.all[0] == [-34, 147942400, 151, 212757200, -12345, 7, -1500, 200, -30, 1000, 1000, 2000, 70, NOON]
    assert (seconds(parser), [fix[KNOWN] for fix in parser.all]) == ([0, 1, 2], [7, 5, 7])


@pytest.mark.parametrize("other", [pvt, lambda k: rmc(k) + gga(k)])
@pytest.mark.parametrize("order", [1, -1])
def test_u_blox_6_s_messages_beside_others_give_each_fix_once(parse, other, order):
    parser = parse(b"".join(b"".join([other(k), b"".join(older(k))][::order]) for k in range(8)))
    assert seconds(parser) == list(range(8))
    assert parser.all[-1][VELOCITY + 2] == (-3 if other is pvt else -30)


def test_another_maker_s_binary_messages_are_no_damage(parse):
    chance = random.Random(1)
    foreign = [b"\xba\xce\x50\0\1\3$" + chance.randbytes(82) + b"$" for _ in range(50)]
    parser = parse(b"".join(rmc(k) + gga(k) + foreign[k] for k in range(50)))
    assert (seconds(parser), parser.errors) == (list(range(50)), 0)


def test_bytes_between_sentences(parse):
    other = frame(0x0215, b"$GP\xb5\x62\x01\x02\x03\x00$" * 9)
    parser = parse(rmc(0) + b"\xff\xff" + other + gga(0) + pvt(1, lon=0x2462B5) + b"\0")
    assert (seconds(parser), parser.all[0][KNOWN], parser.messages, parser.errors) == ([0, 1], 7, 4, 0)


def test_it_learns_the_last_useful_sentence(parse):
    parser = parse(b"".join(rmc(k) + gga(k) + GSV for k in range(3)) + rmc(3), finish=False)
    last = gga(3)[:-2]
    assert not parser.feed(last[:-1], len(last) - 1)
    assert parser.feed(last[-1:] + b"\r\n" + GSV, 3 + len(GSV))
    assert (parser.fix[TIME], parser.age_bytes) == (NOON + 3000, len(rmc(3) + gga(3) + GSV))
    assert not parser.finish()


def test_one_lost_sentence_is_not_learnt(parse):
    parser = parse(b"".join(rmc(k) + (gga(k) if k != 3 else b"") for k in range(6)), finish=False)
    assert [fix[KNOWN] for fix in parser.all] == [7, 7, 7, 5, 7, 7]


@pytest.mark.parametrize("order", [1, -1])
def test_nav_pvt_wins_while_it_flows(parse, order):
    epochs = ([rmc(k) + gga(k), pvt(k, nano=-400_000) if k < 4 or k > 7 else b""][::order] for k in range(12))
    parser = parse(b"".join(b"".join(epoch) for epoch in epochs))
    assert seconds(parser) == list(range(12))
    from_ubx = [fix[SIGMA + 3] == 70 for fix in parser.all]
    assert from_ubx[:8] + from_ubx[9:] == [True] * 4 + [False] * 4 + [True] * 3


def test_counters_wrap(parse, parser_module):
    parser = parse(b"")
    parser.bytes = parser.fixes = parser.messages = parser_module.WRAP
    assert parser.feed(pvt(0), 100)
    assert (parser.bytes, parser.fixes, parser.messages, parser.age_bytes) == (99, 0, 0, 100)


@pytest.mark.parametrize("seed", range(30))
def test_fuzzed_streams_give_no_false_fix_whatever_the_chunks(parse, seed):
    """One fault for each damaged message: two can cancel in NMEA's checksum."""
    chance = random.Random(seed)
    messages = [m for k in range(60) for m in (rmc(k), gga(k), GSV, gst(k), pvt(k) if k % 20 < 10 else GSV)]
    truths = [parse(epoch).all[0] for epoch in (b"".join(messages[:4]), rmc(0) + gga(0), pvt(0))]
    stream, spoilt = b"", set()
    for index, message in enumerate(messages):
        if chance.random() < 0.15:
            at, noise = chance.randrange(len(message)), chance.randbytes(chance.randrange(1, 40))
            faults = (noise[:1] + message[at + 1 :], message[at + 1 :], noise[:1] + message[at:], b"", noise)
            message = message[:at] + chance.choice(faults)
            spoilt.add(index // 5)
        stream += message
    parser, *others = (parse(stream, chunk) for chunk in (len(stream), 1, chance.randrange(2, 200)))
    for fix in parser.all:
        assert any(all(fix[k] in (truth[k], UNKNOWN) for k in range(TIME) if k != KNOWN) for truth in truths)
    assert seconds(parser) == sorted(set(seconds(parser)))
    assert set(seconds(parser)) | spoilt == set(range(60))
    for other in others:
        for name in ("all", "messages", "errors", "age_bytes"):
            assert getattr(other, name) == getattr(parser, name)


@given(
    st.sampled_from(["GGA", "RMC", "VTG", "GST", "GSA", "GNS", "GLL", "TXT"]),
    st.lists(st.text("0123456789.-ANSEW", max_size=12) | st.sampled_from(["1", "A", *SYDNEY.split(",")]), max_size=16),
    st.binary(min_size=92, max_size=92),
)
def test_any_content_with_a_right_checksum_gives_small_ints(parse, kind, fields, payload):
    stream = sentence(",".join(["GP" + kind, *fields])) + frame(0x0107, payload[:20] + b"\3\1" + payload[22:])
    stream += frame(0x0102, payload[:28]) + frame(0x0112, payload[:4] + payload[28:60])
    for fix in parse(stream).all:
        assert max(map(abs, fix)) < 2**30
        assert -90 <= fix[0] < 90
        assert -180 <= fix[2] < 180
