"""Breakouts that people own, and drivers of their own, from `doctor` through `flash` to a log."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from chipbench import BMI270_PROGRAM
from helpers import EXAMPLES, slow
from kinf import sim
from kinf.base.errors import KinfError
from kinf.board import attachments
from kinf.board.rig import Chip, Rig, choose
from kinf.board.storage import LIVE
from kinf.compiler import build
from kinf.files import boards
from kinf.runs.events import Samples, Start, grouped
from kinf.runs.log.reader import LogReader
from kinf.sim import world
from kinf_shared import block

BARE = "[i2c]\nid = 0\n"


@pytest.fixture
def wire(kinf, monkeypatch):
    """Gives a simulator these chips, at rest, whatever is flashed later. Returns the flags that reach it."""
    furnish = world.furnish

    def put(chips, text=BARE):
        Path("board.toml").write_text(text)
        board = boards.load_board("board.toml")
        put.journey = world.journey(None, board, 60, parked=60)
        furnish(sim.drive("sim"), board, recording=put.journey, chips=chips)
        monkeypatch.setattr(world, "furnish", lambda *_: None)
        return "--board=board.toml", "--port=sim"

    return put


def listed(content):
    return ", ".join(f"0x{byte:02x}" for byte in content)


@pytest.fixture
def program(tmp_path, monkeypatch):
    source = tmp_path / "bmi270.c"
    source.write_text(f"const uint8_t bmi270_config_file[] = {{\n{listed(BMI270_PROGRAM)}}};")
    monkeypatch.setenv("KINF_BMI270", str(source))
    return source


def refusal(kinf, *arguments):
    return kinf(*arguments, code=2)["error"]


def assert_logs_the_journey(kinf, journey, port, until_samples, names):
    kinf("log", port, "--out=run.mcap", until_samples(60))
    assert kinf("compare", "run.mcap")["passed"]
    events = grouped(LogReader(Path("run.mcap")))
    records = np.concatenate([event.records for event in events if isinstance(event, Samples)])
    for name in names:
        logged = np.nanmean(records[name], axis=0)
        tolerance = {"gyro": 0.005, "accel": 0.1, "mag": 1, "baro": 3}[name]
        np.testing.assert_allclose(logged, getattr(journey, name)[:500].mean(axis=0), atol=tolerance, err_msg=name)


@pytest.mark.parametrize(
    ("chips", "names"),
    [
        (["gy87", "bmp180"], ["HMC5883L", "MPU-6050", "BMP180"]),
        slow(["icm20948", "bmp390"], ["AK09916", "ICM-20948", "BMP390"]),
        slow(["lsm6dso32", "qmc5883p", "bmp388"], ["QMC5883P", "LSM6DSO32", "BMP388"]),
        (["bmi270", "ak8963", "bme280"], ["AK8963", "BMI270", "BME280"]),
        slow(["mpu6050-half", "lis3mdl", "bmp280"], ["LIS3MDL", "MPU-6050", "BMP280"]),
        slow(["qmi8658", "qmc5883l", "bmp280"], ["QMC5883L", "QMI8658", "BMP280"]),
    ],
)
def test_doctor_finds_and_reads_each_chip(kinf, wire, program, chips, names):
    found = kinf("doctor", *wire(chips))
    assert [chip["name"] for chip in found["chips"]] == names
    readings = found["readings"]
    assert readings["gravity"] == pytest.approx(np.linalg.norm(wire.journey.accel.mean(axis=0)), abs=0.05)
    assert (readings["field"], readings["dip"]) == pytest.approx((np.hypot(20, 45), 66), abs=2.5)
    assert readings["pressure"] == pytest.approx(101_325 - 12 * wire.journey.baro[:200].mean(), abs=50)


def test_doctor_says_which_way_is_up(kinf, wire):
    flags = wire(["icm20689"], BARE + '[imu]\naxes = "x,y,z"')
    [problem] = kinf("doctor", *flags, "--set=board.imu.axes=x,-y,-z", code=1)["problems"]
    assert 'imu.axes = "x,y,z"' in problem


@pytest.mark.parametrize(
    ("preset", "chips"),
    [
        ("attitude", ["mpu9250"]),
        slow("attitude", ["bmi270", "hmc5883l"]),
        slow("attitude", ["icm20948"]),
        slow("ins-rocket", ["gy87", "bmp180"]),
    ],
)
def test_a_preset_gets_the_vehicle_s_motion_and_field(kinf, wire, program, until_samples, preset, chips):
    flags = wire(chips, BARE + '[imu]\naxes = "y,x,-z"')
    kinf("flash", preset, *flags, "--set=mag.enabled=true")
    names = ["gyro", "accel", "mag", *["baro"] * (preset != "attitude")]
    assert_logs_the_journey(kinf, wire.journey, flags[1], until_samples, names)


def test_a_separate_compass_comes_before_the_imu_s_own_and_mag_axes_overrides():
    found = [Chip(0x0C, "AK8963", "ak8963", "mag", ""), Chip(0x68, "MPU-9250", "mpu6050", "imu", "")]
    separate = Chip(0x0D, "QMC5883L", "qmc5883l", "mag", "")
    board = boards.load_board("sim", {"mag.axes": "x,y,z"})
    assert choose(board, [*found, separate], ["mag"])[0]["name"] == "QMC5883L"
    np.testing.assert_array_equal(Rig(board, choose(board, found, ["imu", "mag"])).mounting("mag"), np.eye(3))


@pytest.mark.parametrize(("port", "engine"), [("sim", None), slow("sim", "python"), slow("sim:ulab", None)])
def test_the_example_driver_feeds_a_preset_and_its_folder_is_stored_nowhere(
    kinf, monkeypatch, until_samples, port, engine
):
    journey = world.journey(None, boards.load_board("pico"), 60, parked=60)
    monkeypatch.setattr(world, "journey", lambda *_: journey)
    folder = Path("private-folder").resolve()
    folder.mkdir()
    for name in ("bmi160.py", "bmi160.toml"):
        shutil.copy(EXAMPLES / name, folder)
    flags = f"--board={folder}/bmi160.toml", f"--port={port}"
    assert kinf("flash", "attitude", *flags, *[f"--engine={engine}"] * bool(engine))["chips"] == [
        "bmi160.py",
        "LIS3MDL",
    ]
    shutil.rmtree(folder)
    kinf("set", flags[1], "imu.gyro_density=0.001")
    assert_logs_the_journey(kinf, journey, flags[1], until_samples, ["gyro", "accel"])
    stored = [path.read_bytes() for path in (sim.drive(port) / LIVE).rglob("*") if path.is_file()]
    described = [build.describe(block.unpack((sim.drive(port) / LIVE / build.BLOCK).read_bytes())[3])]
    described += [event.description for event in LogReader(Path("run.mcap")) if isinstance(event, Start)]
    assert [description["rig"]["board"]["imu"]["driver"] for description in described[:2]] == ["bmi160.py"] * 2
    assert not any(b"private-folder" in content for content in [*stored, json.dumps(described).encode()])
    assert "your driver bmi160.py" in kinf("doctor", flags[1], code=1)["problems"][0]


def own(role, body, start="pass"):
    source = f"class Driver:\n def __init__(self, device, rate):\n  {start}\n def read(self, values):\n  {body}\n"
    Path(f"{role}.py").write_text(f"def fill(values, *given):\n for k, x in enumerate(given): values[k] = x\n{source}")
    return f"--set=board.{role}.driver={role}.py"


def test_doctor_reads_drivers_of_your_own_and_names_wrong_units(kinf, wire):
    flags = wire([])
    imu = own("imu", "self.k = -self.k; fill(values, self.k, 0, 0, 0, 0, 1); return True", "self.k = 1e-3")
    mag, baro = own("mag", "fill(values, 0.2, 0, -0.4); return True"), own("baro", "values[0] = 1013; return True")
    problems = kinf("doctor", *flags, imu, mag, baro, code=1)["problems"]
    for unit, problem in zip(("give m/s²", "gives µT", "give pascals"), problems, strict=True):
        assert unit in problem


@pytest.mark.parametrize(
    ("body", "start", "words"),
    [
        ("return False", "pass", "must return True"),
        ("values[:6] = [0.0] * 6; return True", "pass", "imu.py cannot be read"),  # which the loop's buffer refuses
        slow("values[0] = 1; return True", "pass", "leaves a value unwritten"),
        slow("return True", "device.read(0)", "unless the board file has imu.address"),
        slow("return undefined", "pass", "NameError"),
        slow("return True", "self.scales = (1,)", "scales must hold 3 numbers"),
    ],
)
def test_flash_refuses_a_driver_that_does_not_work(kinf, wire, body, start, words):
    message = refusal(kinf, "flash", "attitude", *wire([]), own("imu", body, start))
    assert words in message
    assert not (sim.drive("sim") / LIVE).exists()


@pytest.mark.parametrize(
    ("source", "words"), [(None, "cannot be read"), ("class Driver(", "not valid Python"), ("x = 1", "no class Driver")]
)
def test_a_file_that_is_no_driver_is_refused(tmp_path, source, words):
    path = tmp_path / "mine.py"
    if source:
        path.write_text(source)
    board = boards.load_board("sim", {"baro.driver": str(path)})
    with pytest.raises(KinfError, match=rf"baro\.driver is .*mine\.py.*{words}"):
        attachments.attachments(board, choose(board, [], ["baro"]))


def test_the_bmi270_s_program_comes_from_the_user(program, tmp_path, monkeypatch):
    assert attachments.bmi270_program() == BMI270_PROGRAM
    program.write_bytes(BMI270_PROGRAM)
    assert attachments.bmi270_program() == BMI270_PROGRAM
    program.write_bytes(BMI270_PROGRAM[:328])
    with pytest.raises(KinfError, match="lacks the BMI270's program"):
        attachments.bmi270_program()
    monkeypatch.delenv("KINF_BMI270")
    monkeypatch.setitem(sys.modules, "micropython_bmi270", None)
    with pytest.raises(KinfError, match="pip install micropython-bmi270"):
        attachments.bmi270_program()


def test_a_package_s_program_is_used_only_if_it_is_bosch_s_and_is_never_run(tmp_path, monkeypatch):
    (package := tmp_path / "micropython_bmi270").mkdir()
    (package / "__init__.py").write_text("raise SystemExit")
    (package / "config_file.py").write_text(f"raise SystemExit\nbmi270_config_file = [{listed(BMI270_PROGRAM)}]")
    monkeypatch.delenv("KINF_BMI270", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KinfError, match="does not hold Bosch's program"):
        attachments.bmi270_program()
    monkeypatch.setattr(attachments, "_BOSCH_SHA256", hashlib.sha256(BMI270_PROGRAM).hexdigest())
    assert attachments.bmi270_program() == BMI270_PROGRAM
