"""The drivers on real MicroPython, against the models of their chips, and through the kernels."""

import json
import math
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from helpers import RUNTIMES, install, micropython
from kinf.base.errors import KinfError
from kinf.base.program import Program, reals
from kinf.board.scaling import with_sensors
from kinf.compiler import flatten
from kinf.sim.runtimes import DEVICE
from kinf_shared.layout import INPUT

G = 9.80665
GYRO, ACCEL, MAG, PRESSURE, TEMPERATURE = [0.5, -1.25, 2.0], [-3.0, 7.5, 9.0], [21.0, -4.5, 43.0], 95_000, 31.5
WORLD = [round(v) for v in (*np.multiply(GYRO + ACCEL, 1e6), *np.multiply(MAG, 1e3), PRESSURE * 100, TEMPERATURE * 100)]
PARTS = {  # a model's name: the part's name, family, role and address
    "mpu6050": ("MPU-6050", "mpu6050", "imu", 0x68),
    "mpu6500": ("MPU-6500", "mpu6050", "imu", 0x68),
    "mpu9250": ("MPU-9250", "mpu6050", "imu", 0x68),
    "lsm6dsox": ("LSM6DSOX", "lsm6ds", "imu", 0x6A),
    "lsm6ds3": ("LSM6DS3", "lsm6ds", "imu", 0x6A),
    "lsm6ds3trc": ("LSM6DS3TR-C", "lsm6ds", "imu", 0x6A),
    "icm42688": ("ICM-42688-P", "icm42688", "imu", 0x68),
    "lis3mdl": ("LIS3MDL", "lis3mdl", "mag", 0x1C),
    "qmc5883l": ("QMC5883L", "qmc5883l", "mag", 0x0D),
    "bmp280": ("BMP280", "bmp280", "baro", 0x76),
    "bme280": ("BME280", "bmp280", "baro", 0x76),
}
WIRINGS = [(name, spi) for name in PARTS for spi in (False, True) if not spi or name not in ("mpu6050", "qmc5883l")]
IMUS = [name for name, part in PARTS.items() if part[2] == "imu"]

BENCH = f"""
import json, micropython, sys
from array import array
import chips
from chips import buses
from ukinf import clock
clock.sleep_ms = lambda milliseconds: None
from ukinf.drivers.bind import bind
from ukinf.drivers.bus import I2CDevice, SPIDevice
from ukinf.drivers.identify import identify, identify_spi
from ukinf.engine import Engine

PARTS, WIRINGS, IMUS = {PARTS}, {WIRINGS}, {IMUS}
engine = Engine()
fields = {{name: engine.memory.view(name, kind, shape) for name, kind, shape, _ in engine.memory.fields}}

def call(routine):
    function, handle = engine.bind(routine)
    function(handle)
    names = "gyro", "accel", "temperature", "mag", "baro"
    return {{name: [value if value == value else None for value in fields[name]] for name in names}}

def driver_of(family):
    return __import__("ukinf.drivers." + family, None, None, ["Driver"]).Driver

def refusal(action):
    try:
        action()
    except (OSError, ValueError) as error:
        return type(error).__name__ + ": " + str(error)

class Rig:
    def __init__(self, name, spi=False, rate=20, **ranges):
        _, family, self.role, _ = PARTS[name]
        self.world = array("i", {WORLD})
        self.chip = chips.make(name, self.world)
        self.bus = buses.SPI(self.chip) if spi else buses.I2C([self.chip])
        self.device = SPIDevice(self.bus, self.bus.cs) if spi else I2CDevice(self.bus, self.chip.address)
        self.driver = driver_of(family)(self.device, fields[self.role + "_bytes"], rate, **ranges)
        self.driver.start()
        bind(engine.memory, self.role, self.driver)

    def sample(self):
        self.chip.advance(100_000)
        return self.driver.read()

    def measure(self):
        assert self.sample()
        return call("read_" + self.role)

def report(value):
    print(json.dumps(value))
"""


def sensing(corrections, roles=("imu", "mag", "baro")):
    inputs = [reals(name, INPUT, np.zeros(3)) for name in ("gyro", "accel", "mag")] + [reals("baro", INPUT, 0)]
    return with_sensors(Program("ukinf.kernels.io.scaling", (), tuple(inputs)), roles, corrections)


def bench(runtime, folder, corrections):
    """Gives a function that runs a script after BENCH, and returns what it reported."""
    install(
        SimpleNamespace(program=lambda: sensing(corrections), width=4, small=False, document={}, period=0.01),
        runtime,
        folder,
    )
    shutil.copytree(DEVICE / "chips", folder / "chips", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "ukinf/drivers").mkdir(exist_ok=True)
    modules = ["bind", *(family for _, family, _, _ in PARTS.values())]
    for name, source in flatten.sources(f"ukinf.drivers.{module}" for module in modules).items():
        stem = folder / name
        if not stem.with_suffix(".mpy").exists():
            stem.with_suffix(".py").write_text(source, encoding="utf-8")
    return lambda script: [json.loads(line) for line in micropython(runtime, folder, BENCH + script).splitlines()]


@pytest.fixture(scope="module", params=RUNTIMES)
def run(request, tmp_path_factory):
    return bench(request.param, tmp_path_factory.mktemp("bench"), {})


def height(pressure):
    """From the constants that define the 1976 standard atmosphere."""
    return 288.15 / 0.0065 * (1 - (pressure / 101325) ** (8.31432 * 0.0065 / (G * 0.0289644)))


def assert_shows_the_world(role, seen, label, gyro_range=2000, accel_range=16):
    expected = {
        "imu": {
            "gyro": (GYRO, math.radians(gyro_range) / 32768),
            "accel": (ACCEL, G * accel_range / 32768),
            "temperature": ([TEMPERATURE], 0.02),
        },
        "mag": {"mag": (MAG, 0.02)},
        "baro": {"baro": ([height(PRESSURE)], 0.06)},
    }
    for name, (values, tolerance) in expected[role].items():
        np.testing.assert_allclose(seen[name], values, rtol=0, atol=tolerance, err_msg=f"{name} of {label}")


def test_each_chip_on_each_bus_is_identified_and_gives_back_the_world(run):
    script = """
for name, spi in WIRINGS:
    rig = Rig(name, spi)
    early, seen = rig.driver.read(), rig.measure()
    found = identify_spi(rig.device) if spi else identify(rig.bus)[0]
    report([early, seen, rig.driver.read(), rig.driver.name, found])
"""
    for (name, spi), (early, seen, again, said, found) in zip(WIRINGS, run(script), strict=True):
        part, family, role, address = PARTS[name]
        assert (early, again, said) == (False, False, part)
        assert found[:4] == [None if spi else address, part, family, role]
        assert_shows_the_world(role, seen, (name, spi))


def test_every_range_is_scaled_and_clips_at_its_end(run):
    cases = [(name, 250 << k, 2 << k) for name in IMUS for k in range(4)]
    cases += [(name, 125, 2) for name in IMUS if not name.startswith("mpu")]
    script = f"""
for name, gyro_range, accel_range in {cases}:
    rig = Rig(name, gyro_range=gyro_range, accel_range=accel_range)
    seen = rig.measure()
    rig.world[0], rig.world[3] = -50_000_000, 200_000_000
    report([seen, rig.measure()])
"""
    for (name, gyro_range, accel_range), (seen, clipped) in zip(cases, run(script), strict=True):
        assert_shows_the_world("imu", seen, name, gyro_range, accel_range)
        beyond_the_label = 1.147 if name.startswith("lsm") else 1
        assert math.degrees(clipped["gyro"][0]) == pytest.approx(-gyro_range * beyond_the_label, rel=2e-3)
        assert clipped["accel"][0] == pytest.approx(accel_range * G, rel=2e-3)


def test_samples_and_pulses_come_at_the_lowest_rate_that_is_enough(run):
    rates = {
        "mpu6050": {1: 4, 100: 100, 300: 333, 1000: 1000},
        "mpu6500": {200: 200, 400: 500},
        "lsm6dsox": {26: 26, 50: 52, 100: 104, 200: 208, 400: 416, 500: 833, 1000: 1666},
        "lsm6ds3": {100: 104},
        "icm42688": {25: 25, 50: 50, 100: 100, 101: 200, 400: 500, 1000: 1000, 2000: 2000},
        "lis3mdl": {1: 5, 10: 10, 20: 20, 25: 40, 50: 80, 100: 155, 200: 300, 500: 560, 1000: 1000},
        "qmc5883l": {10: 10, 20: 50, 100: 100, 200: 200},
        "bmp280": {20: 23, 25: 44, 50: 75, 100: 114, 150: 155},
    }
    cases = [(name, rate) for name in rates for rate in rates[name]]
    script = f"""
for name, rate in {cases}:
    rig = Rig(name, rate=rate)
    pulses = samples = 0
    for _ in range(400):
        pulses += rig.chip.advance(50_000 // rig.driver.output_rate)
        samples += rig.driver.read()
    report([rig.driver.output_rate, samples, pulses])
"""
    for (name, rate), (output_rate, samples, pulses) in zip(cases, run(script), strict=True):
        assert output_rate == rates[name][rate]
        # The barometer's rate is that of the slowest chip, and the model is a typical one.
        assert samples in (range(21, 25) if name == "bmp280" else (19, 20)), (name, rate)
        assert pulses == (0 if name == "bmp280" else samples), (name, rate)


def test_the_pin_pulses_for_unread_samples_too_except_on_the_lsm6ds3(run):
    script = """
for name in IMUS:
    rig = Rig(name)
    report([rig.chip.advance(100_000), rig.chip.advance(100_000), rig.driver.read(), rig.chip.advance(100_000)])
"""
    assert run(script) == [[True, name != "lsm6ds3", True, True] for name in IMUS]


def test_the_mpu_s_filters_stay_below_half_its_rate(run):
    script = """
for rate in 1000, 200, 100, 50, 20, 10:
    registers = Rig("mpu6500", rate=rate).chip.registers
    report([registers[0x1A], registers[0x1D]])
"""
    assert run(script) == [[code, code] for code in range(1, 7)]  # 188, 98, 42, 20, 10 and 5 Hz


def test_reading_failing_and_reviving_allocate_nothing(run):
    script = """
def locked(rig, spi, outcome):
    good = errors = 0
    micropython.heap_lock()
    for k in range(20):
        for axis in range(10):
            rig.world[axis] = (k - 10) * 100_000_000
        good += rig.sample()
    if not spi:
        rig.bus.failures = 2
    for _ in range(3):
        try:
            rig.sample()
        except OSError:
            errors += 1
    rig.chip.power_cycle()
    while_lost = rig.sample()
    rig.driver.configure()
    outcome[0], outcome[1], outcome[2] = good, errors, while_lost

for name, spi in WIRINGS:
    rig = Rig(name, spi)
    usual = array("i", rig.world)
    outcome = [None] * 3
    try:
        locked(rig, spi, outcome)
    finally:
        micropython.heap_unlock()  # or a failure hangs the ulab runtime
    rig.world[:] = usual
    seen = rig.measure()
    rig.bus.chip, rig.bus.chips = None, []
    report([outcome, seen, rig.sample() if spi else refusal(rig.sample)])
"""
    for (name, spi), (outcome, seen, unplugged) in zip(WIRINGS, run(script), strict=True):
        assert outcome == [20, 0 if spi else 2, False], (name, spi)
        assert_shows_the_world(PARTS[name][2], seen, (name, spi))
        assert unplugged is False if spi else "ENODEV" in unplugged


def test_an_icm_42688_s_gyro_is_not_believed_before_it_runs(run):
    assert run("rig = Rig('icm42688')\nrig.device.write(0x4E, 0x03)\nreport(rig.sample())") == [False]


def test_raw_1000_of_an_lsm6dsox_is_70_degrees_a_second(run):
    script = """
rig = Rig("lsm6dsox")
rig.chip.advance(100_000)
rig.chip.registers[0x22:0x24] = (1000).to_bytes(2, "little")
assert rig.driver.read()
report(call("read_imu"))
"""
    assert math.degrees(run(script)[0]["gyro"][0]) == pytest.approx(70, rel=1e-6)


def test_the_barometer_matches_bosch_s_example_and_holds_over_its_range(run):
    cases = [(pressure, celsius) for pressure in (30_000, 70_123, 101_325, 110_000) for celsius in (-40, 3, 85)]
    script = f"""
import struct
rig = Rig("bmp280")
rig.chip.registers[0x88:0xA0] = struct.pack(
    "<HhhHhhhhhhhh", 27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000
)
assert struct.pack("<HhhHhhhhhhhh", *rig.driver.trim) == rig.chip.registers[0x88:0xA0]
for counts in 415148, 0, 0xFFFFF:
    fields["baro_bytes"][:6] = (counts << 4).to_bytes(3, "big") + (519888 << 4).to_bytes(3, "big")
    report(call("read_baro")["baro"][0])
for pressure, celsius in {cases}:
    rig.world[9], rig.world[10] = pressure * 100, celsius * 100
    report(rig.measure()["baro"][0])
"""
    example, too_high, too_low, *heights = run(script)
    assert example == pytest.approx(height(100653.27), abs=0.01)
    assert too_high is too_low is None
    np.testing.assert_allclose(heights, [height(pressure) for pressure, _ in cases], rtol=0, atol=0.1)


def test_mislabelled_chips_are_identified_or_refused_by_name(run):
    script = """
def posing(model, address, register, identity, family):
    chip = chips.make(model, array("i", [0] * 11))
    chip.address, chip.registers[register] = address, identity
    bus, before = buses.I2C([chip]), bytes(chip.registers)
    found = identify(bus)
    assert bytes(chip.registers) == before
    report(found[0][1:3] + (found[0][4], refusal(driver_of(family)(I2CDevice(bus, address), bytearray(16), 50).start)))

for identity in 0x70, 0x73, 0x98, 0x72, 0x47:
    posing("mpu6500", 0x68, 0x75, identity, "mpu6050")
posing("qmc5883l", 0x0D, 0x0D, 0xFF, "qmc5883l")
posing("qmc5883l", 0x2C, 0x00, 0x80, "lis3mdl")
posing("qmc5883l", 0x1E, 0x0A, 0x48, "lis3mdl")
posing("qmc5883l", 0x3C, 0x00, 0x00, "bmp280")
"""
    expected = [
        ("MPU-6500", "mpu6050", "sold as an MPU-6050", None),
        ("MPU-9255", "mpu6050", "magnetometer", None),
        ("ICM-20689", None, "no driver", "ICM-20689"),
        ("unknown", None, "0x72", "0x72"),
        ("ICM-42688-P", "icm42688", "", "ICM-42688-P"),
        ("QMC5883L", "qmc5883l", "sold as an HMC5883L", None),
        ("QMC5883P", None, "no driver", "QMC5883P"),
        ("HMC5883L", None, "no driver", "HMC5883L"),
        ("unknown", None, "address", "0x3C"),
    ]
    for (name, family, remark, refusal), seen in zip(expected, run(script), strict=True):
        assert seen[:2] == [name, family]
        assert remark in seen[2]
        assert seen[3] is None if refusal is None else seen[3].startswith("OSError") and refusal in seen[3]


def test_bad_settings_and_dead_chips_are_refused(run):
    script = """
report(refusal(lambda: Rig("mpu6050", gyro_range=125)))
report(refusal(lambda: Rig("lsm6dsox", accel_range=32)))
report(refusal(lambda: Rig("mpu6050", rate=2000)))
report(refusal(lambda: Rig("qmc5883l", rate=0)))
report(refusal(lambda: Rig("mpu6050", spi=True)))
rig = Rig("bmp280")
rig.chip._defaults = lambda: None
report(refusal(rig.driver.start))
rig.bus.failures = 1
report(identify(rig.bus)[0][4])
report(refusal(lambda: bind(engine.memory, "gps", rig.driver)))
empty = buses.SPI(None)
report(str(identify_spi(SPIDevice(empty, empty.cs))))
"""
    parts = ["250, 500, 1000, 2000", "2, 4, 8, 16", "at most 1000 Hz", "10, 50, 100, 200", "0x75 holds 0xFF"]
    parts += ["no factory calibration", "reading it fails", "imu, mag or baro", "None"]
    for part, message in zip(parts, run(script), strict=True):
        assert part in message


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_corrections_are_applied_and_an_absent_sample_is_nan(runtime, tmp_path):
    random = np.random.default_rng(0)
    given = {f"{name}_matrix": random.normal(size=(3, 3)) for name in ("gyro", "accel", "mag")}
    given |= {f"{name}_offset": random.normal(size=3) for name in ("gyro", "accel", "mag")}
    given |= {f"{name}_slope": random.normal(size=3) / 10 for name in ("gyro", "accel", "mag")}
    script = """
report(Rig("icm42688").measure() | {"mag": Rig("lis3mdl").measure()["mag"]})
Rig("bmp280").measure()
call("no_mag")
report(call("no_baro"))
"""
    seen, absent = bench(runtime, tmp_path, given | {"reference_temperature": 20})(script)
    for name, true in {"gyro": GYRO, "accel": ACCEL, "mag": MAG}.items():
        drift = given[f"{name}_slope"] * (TEMPERATURE - 20)
        expected = given[f"{name}_matrix"] @ (true - given[f"{name}_offset"] - drift)
        np.testing.assert_allclose(seen[name], expected, atol=0.02)
    assert (absent["mag"], absent["baro"]) == ([None] * 3, [None])


@pytest.mark.parametrize(
    ("corrections", "roles", "message"),
    [
        ({"gyro_bias": [0, 0, 0]}, ["imu"], "gyro_bias is not"),
        ({"mag_matrix": [1, 1, 1]}, ["mag"], "3 × 3 finite"),
        ({"reference_temperature": math.nan}, ["imu"], "one finite"),
        ({}, ["gnss"], "gnss is not"),
    ],
)
def test_bad_corrections_are_refused(corrections, roles, message):
    with pytest.raises(KinfError, match=message):
        sensing(corrections, roles)
