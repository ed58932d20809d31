"""The parser and the set-up against the receiver model on real MicroPython, and the kernel as machine code."""

import random
from importlib import import_module

import numpy as np
import pytest

from helpers import RUNTIMES
from kinf.base import earth
from kinf.base.program import Program, ints
from kinf.board.reception import judge_receiver
from kinf.compiler.build import Build
from kinf.compiler.emulator import Emulator
from kinf.compiler.pipeline import compile_program
from kinf.compiler.targets import TARGETS
from kinf.filters.common.inputs import fix_fields
from kinf.sim import runtimes
from kinf.sim.messages import encode, frame, sentence
from kinf_shared import fix
from kinf_shared.layout import SCRATCH


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("kind", [("u-blox", 38400, 10), ("u-blox", 38400, 6), ("nmea", 38400)], ids=str)
def test_nothing_allocates(board, drive, runtime, kind):
    rows = np.delete(drive(5), slice(60, 80), axis=0)
    script = f"""
receiver = plug_in(*{kind})
uart = receiver.uart(38400)
setup.configure(uart, 115200, 5, "airborne")
fix, buffer, kept = array("i", [0] * 14), bytearray(64), array("i", [0] * 14 * 200)
parser = Parser(fix)
parser.bytes = WRAP - 1000
def run():
    at = 0
    for turn in range(6000):
        receiver.advance(5000)
        count = uart.readinto(buffer) or 0
        if count and turn % 499 == 0:
            buffer[0] ^= 0x55
        if parser.feed(buffer, count):
            for k in range(14):
                kept[at + k] = fix[k]
            at += 14
    parser.finish()
    return at
end = locked(run)
print(json.dumps(list(kept)[:end]))
"""
    found = np.reshape(board(rows, script, runtime), (-1, fix.SIZE))
    t = (found[:, fix.TIME] - 86_390_000) % fix.DAY / 1000
    expected = rows[np.searchsorted(rows[:, 0], t - 1e-6)]
    assert len(set(t)) == len(t) > len(rows) - 20
    np.testing.assert_allclose(t, expected[:, 0])
    position = earth.from_places(found[:, :5])[:, :2]
    np.testing.assert_allclose(position, earth.wrapped(expected[:, 1:4])[:, :2], rtol=0, atol=1e-8)
    np.testing.assert_allclose(found[-1, fix.VELOCITY : fix.VELOCITY + 2], [-3000, 185_000], atol=10)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_odd_content_allocates_nothing_and_reads_as_on_cpython(board, drive, parse, tmp_path, runtime):
    chance, stream = random.Random(0), b""
    numbers = ["", "1", "999999.9999999999", "-999999.9", "2299.999", "6999.9", "359.999", "99999999999", "."]
    places = ["9000.0,N,18000.0,E", "8959.999999999,S,17959.999999999,W", "999959.9,N,999959.9,W"]
    for second in range(0, 4000, 10):
        clock, where = f"12{second // 100:02}{second % 100 // 2:02}.9999", chance.choice(places)
        a, b, c = chance.choices(numbers, k=3)
        stream += sentence(f"GPGGA,{clock},{where},1,{a},,{b},M") + sentence(f"GPVTG,{c},T,,M,{a},N,{b},K")
        stream += sentence(f"GPRMC,{clock},A,{where},{b},{c},") + sentence(f"GPGST,{clock},,,,,{a},{b},{c}")
        corner = np.array([1_800_000_000, 900_000_000], "<i4").tobytes() if second % 30 else chance.randbytes(8)
        stream += frame(0x0107, chance.randbytes(20) + b"\3\1\0\0" + corner + chance.randbytes(60))
        stream += chance.randbytes(20)
    stream += frame(0x0215, b"\xff" * 8000)
    (tmp_path / "stream").write_bytes(stream)
    script = """
stream, parser = open("stream", "rb").read(), Parser(array("i", [0] * 14))
locked(lambda: parser.feed(stream, len(stream)))
print(json.dumps([list(parser.fix), parser.fixes, parser.messages, parser.errors]))
"""
    expected = parse(stream, finish=False)
    assert expected.fixes > 200
    assert board(drive(1), script, runtime) == [expected.fix, expected.fixes, expected.messages, expected.errors]


def test_the_kernel_gives_a_filter_its_inputs():
    fields = (*fix_fields(), ints("fix_ints", SCRATCH, np.zeros(fix.SIZE)))
    program = Program("ukinf.kernels.io.fixes", ("read_fix",), fields).with_link(4)
    kernel = compile_program(program, {}, TARGETS["armv7emsp"], 4)
    chip, none = Emulator(Build({}, kernel.program, 4, kernel.code), "armv7emsp"), fix.UNKNOWN
    chip.fields["fix_ints"] = [-34, 999_999_999, 151, 1, none, 5, -1500, 0, none, 20, 30, none, 70, 0]
    chip.call("read_fix")
    assert (list(chip.fields["fix"]), chip.fields["fix_known"]) == ([-34, 999_999_999, 151, 1, 0], 5)
    np.testing.assert_allclose(chip.fields["fix_velocity"], [-1.5, 0, np.nan], rtol=1e-6)
    np.testing.assert_allclose(chip.fields["fix_sigma"], [0.02, 0.03, np.nan, 0.07], rtol=1e-6)


CONFIGURE = """
receiver = plug_in(*{})
uart = receiver.uart(9600)
done = setup.configure(uart, 115200, {}, "automotive")
facts = dict(done=done, slept=clock.slept, bauds=[receiver.baud, uart.baudrate])
clock.sleep_ms(500)
print(json.dumps(dict(facts, period=receiver.make.period, dynamics=receiver.make.dynamics, **setup.survey(uart, 3000))))
"""


@pytest.mark.parametrize(("generation", "protocol", "messages"), [(6, "ubx", 45), (8, "ubx", 15), (10, "ubx", 15)])
@pytest.mark.parametrize("baud", [9600, 38400, 115200])
def test_u_blox_is_set_up(board, drive, generation, protocol, messages, baud):
    result = board(drive(5), CONFIGURE.format(("u-blox", baud, generation), 5))
    assert result["done"]
    assert (result["bauds"], result["period"], result["dynamics"]) == ([115200, 115200], 200, 4)
    assert (result["protocol"], result["errors"]) == (protocol, 0)
    assert result["messages"] == pytest.approx(messages, abs=1)
    assert result["slept"] < 6000


@pytest.mark.parametrize(
    ("receiver", "baud"), [(("nmea", 9600), 9600), (("nmea", 4800), 4800), (("u-blox", 9600, 6), 115200)]
)
def test_a_receiver_that_does_not_obey_keeps_working(board, drive, receiver, baud):
    result = board(drive(1), CONFIGURE.format(receiver, 10))
    assert (result["done"], result["bauds"]) == (False, [baud, baud])
    assert result["fixes"] >= 2


def test_every_usual_baud_is_found(board, drive):
    script = """
found = []
for baud in setup.BAUDS + (1200,):
    receiver = plug_in("nmea", baud)
    found.append(setup.find_baud(receiver.uart(9600)))
print(json.dumps(found))
"""
    assert board(drive(1), script) == [9600, 38400, 115200, 57600, 230400, 460800, 4800, 19200, None]


def test_silence_is_given_up_on(board, drive):
    result = board(drive(1), CONFIGURE.format(("u-blox",), 5).replace("uart =", "receiver.cut_power(10**8)\nuart ="))
    assert (result["done"], result["protocol"]) == (False, None)
    assert result["slept"] < 5000


def test_a_survey_shows_a_full_line(board, drive):
    script = 'receiver = plug_in("nmea")\nprint(json.dumps(setup.survey(receiver.uart(9600), 5000)))'
    result = board(drive(10), script)
    assert 800 < result["bytes_per_second"] <= 960
    assert 10 < result["fixes"] < 20


def test_an_unread_buffer_overflows(board, drive):
    script = """
receiver = plug_in("nmea")
uart = receiver.uart(9600)
receiver.advance(1_100_000)
early = uart.any()
receiver.advance(800_000)
print(json.dumps([early, uart.any(), uart.overflowed > 0]))
"""
    assert board(drive(1), script) == [96, 256, True]


@pytest.mark.parametrize("call", ["find_baud(uart)", 'configure(uart, 115200, 5, "portable")'])
@pytest.mark.parametrize("size", [512, 2048])
def test_a_change_of_baud_rate_keeps_the_size_of_the_buffer(board, drive, call, size):
    script = f"""
uart = plug_in("u-blox", 38400).uart(9600, {size})
assert setup.{call}
clock.sleep_ms(15_000)
kept = uart.any()
uart.init(baudrate=uart.baudrate)
clock.sleep_ms(2000)
print(json.dumps([kept, uart.any()]))
"""
    assert board(drive(5), script) == [size, 64]


@pytest.mark.parametrize(
    ("kind", "baud", "rate", "done", "state"),
    [
        ("mediatek", 115200, 10, True, [115200, 100]),
        ("mediatek", 230400, 5, False, [115200, 200]),
        ("mediatek", 9600, 10, False, [9600, 1000]),
        ("casic", 57600, 10, True, [57600, 100]),
        ("casic", 115200, 3, False, [115200, 500]),
        ("u-blox", 115200, 25, False, [115200, 200]),
    ],
)
def test_configure_is_true_only_for_what_was_asked(board, drive, kind, baud, rate, done, state):
    script = f"""
receiver = plug_in("{kind}")
uart = receiver.uart(9600)
done = setup.configure(uart, {baud}, {rate}, "portable")
clock.sleep_ms(100)
assert receiver.baud == uart.baudrate
print(json.dumps([done, receiver.baud, receiver.make.period]))
"""
    assert board(drive(10), script) == [done, *state]


@pytest.mark.parametrize(
    ("keys", "noise", "words"),
    [
        ({}, 0, None),
        ({"pps": 7}, 0, None),
        ({"pps": 8}, 0, "gnss.pps never rises"),
        ({"pps": 7}, 9, "should once a second"),
    ],
)
def test_doctor_listens_checks_the_pulses_and_lets_go(board, drive, keys, noise, words):
    script = f"""
from ukinf import listening
receiver = plug_in("casic")
found = listening.listen(dict({keys}, uart=0))
assert not wires.uart.open and receiver.on_pulse is None and receiver.answers == 0
print(json.dumps(found))
"""
    found = board(drive(1), script)
    problems = judge_receiver(found | ({"pulses": found["pulses"] + noise} if noise else {}))
    assert [words in problem for problem in problems] == [True] * bool(words)


def test_the_simulated_receivers_run_on_cpython_too(parse, drive, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(runtimes.DEVICE)
    (tmp_path / "gnss.bin").write_bytes(encode(drive(5)))
    receiver, buffer = import_module("receiver").Receiver(tmp_path / "gnss.bin", "mediatek", 115200), bytearray(8192)
    uart = receiver.uart(115200, len(buffer))
    uart.write(sentence("PMTK220,200"))
    receiver.advance(2_100_000)
    parser = parse(bytes(buffer[: uart.readinto(buffer)]))
    receiver._file.close()
    assert (parser.answer, parser.fixes, parser.errors) == (220, 10, 0)
