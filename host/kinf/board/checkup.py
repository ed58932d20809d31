"""What `kinf doctor` makes of the chips: it reads each one that a filter would use, and judges what it reads."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kinf.base import axes
from kinf.base.errors import KinfError
from kinf.board.attachments import OWN, attachments
from kinf.board.rig import Chip, Rig, choose
from kinf.board.survey import Survey
from kinf.files import boards
from kinf.files.boards import Board
from kinf.files.calibration import SENSORS, Calibration

_G = 9.80665
_SAMPLES = {"imu": 40, "mag": 5, "baro": 2}
# Wide enough for a cheap chip that has not been calibrated, on a desk that is not quite level or still.
_GRAVITY_ERROR = 0.2
_SHAKE, _WOBBLE, _GYRO_OFFSET = 0.6, 3.0, 25.0  # m/s², °/s, °/s
_TILT = 35.0  # degrees
_FIELD = 15.0, 100.0  # µT
_PRESSURE = 30e3, 110e3


class Checkup(NamedTuple):
    readings: dict[str, float]
    problems: list[str]


def _sample(board: Board, chip: Mapping[str, Any], survey: Survey, count: int) -> np.ndarray:
    """A row for each sample, in the chip's own axes."""
    role, family = chip["role"], chip["family"]
    modules, compensation = ["ukinf.devices.readings", f"ukinf.drivers.{family}"], None
    if role == "baro" and family != OWN:
        modules, compensation = [*modules, "ukinf.kernels.io.pressure"], f"pressure.{family}"
    files = attachments(board, [chip])
    try:
        rows = survey.ask(f"readings.take(board, {chip!r}, {family}, {count}, {compensation})", modules, files)
    except KinfError as error:
        unwired = family == OWN and chip["address"] is None and "NoneType" in str(error)
        hint = f". It is given no device unless the board file has {role}.address" * unwired
        raise KinfError(f"{chip['name']} cannot be read: {error}{hint}") from None
    if len(rows) < count:
        hint = "its read() must return True for each" if family == OWN else "check its power and wiring"
        hint += ", and that no magnet saturates it" * (role == "mag")
        raise KinfError(f"{chip['name']} gives no samples, or stops giving them: {hint}")
    samples = np.array([row.split() for row in rows], float)
    if not np.isfinite(samples).all():
        raise KinfError(f"{chip['name']} leaves a value unwritten, or gives one that is not finite")
    return samples


def require_working(board: Board, chips: list[Chip], survey: Survey, roles: Collection[str]) -> None:
    """For `kinf flash`. The loop would only count such a chip's failures, and go on without it."""
    for chip in choose(board, chips, roles):
        try:
            _sample(board, chip, survey, 1)
        except KinfError as error:
            way_out = f". To do without it, give --set {chip['role']}.enabled=false" * (chip["role"] != "imu")
            raise KinfError(f"{error}{way_out}") from None


def _in_vehicle(rig: Rig, sensor: str, samples: np.ndarray) -> np.ndarray:
    """As the filter would get them, but for the drift with temperature."""
    turned, part = samples @ rig.mounting(sensor).T, getattr(rig.calibration, sensor)
    return np.asarray((turned - part.offset) @ np.transpose(part.matrix) if part else turned)


def _axis(vector: np.ndarray) -> str:
    """The signed axis that is nearest."""
    k = int(np.argmax(np.abs(vector)))
    return "-" * bool(vector[k] < 0) + "xyz"[k]


def _upright(board: Board, up: np.ndarray) -> str:
    """The `imu.axes` for a chip with that axis up, which keeps the present forward axis if it can."""
    down = -np.eye(3)[np.argmax(np.abs(up))] * np.sign(up[np.argmax(np.abs(up))])
    forward = next(row for row in axes.matrix(board.imu.axes) if not row @ down)
    return ",".join(map(_axis, (forward, np.cross(down, forward), down)))


def _gravity_advice(chip: Mapping[str, Any], gravity: float) -> str:
    """`gravity` is what the chip reads without its calibration."""
    if abs(gravity / _G - 1) <= _GRAVITY_ERROR:
        return "the calibration on the board does not fit it. Run `kinf calibrate accel` again"
    if chip["family"] == OWN:
        return "its driver must give m/s², or have the right `scales`"
    if abs(gravity / _G - 0.5) < 0.1 or abs(gravity / _G - 2) < 0.4:
        return "its ranges are not those of the chip that it claims to be. Replace it, or give it a driver of your own"
    return "run `kinf calibrate accel`, or replace it"


def _judge_imu(rig: Rig, chip: Mapping[str, Any], samples: np.ndarray) -> Checkup:
    name, gyro = chip["name"], np.degrees(_in_vehicle(rig, "gyro", samples[:, :3]))
    accel = _in_vehicle(rig, "accel", samples[:, 3:])
    force, rotation = accel.mean(axis=0), float(np.linalg.norm(gyro.mean(axis=0)))
    gravity, tilt = float(np.linalg.norm(force)), float(np.degrees(np.arctan2(np.hypot(*force[:2]), -force[2])))
    shake, wobble = accel.std(axis=0).max(), gyro.std(axis=0).max()
    readings, problems = {"gravity": gravity, "rotation": rotation, "tilt": tilt}, []
    if not np.ptp(samples, axis=0).any():
        problems.append(f"{name} gives the same sample again and again, which a working chip does not: replace it")
    elif shake > _SHAKE or wobble > _WOBBLE:
        problems.append(
            f"{name} is not at rest: it varies by {shake:.1f} m/s² and {wobble:.1f} °/s. "
            "Keep it still, so that gravity and its axes can be checked"
        )
    else:
        up = samples[:, 3:].mean(axis=0)
        if abs(gravity / _G - 1) > _GRAVITY_ERROR:
            advice = _gravity_advice(chip, float(np.linalg.norm(up)))
            problems.append(f"{name} reads gravity as {gravity:.2f} m/s², not 9.8: {advice}")
        if np.abs(gyro.mean(axis=0)).max() > _GYRO_OFFSET:
            problems.append(
                f"{name} reads a steady turn of {rotation:.0f} °/s. If it is still, "
                + ("its driver must give rad/s" if chip["family"] == OWN else "run `kinf calibrate gyro`")
            )
        if tilt > _TILT and gravity > _G / 20:
            problems.append(
                f"{name} has its {_axis(up)} axis up, which by imu.axes and imu.rotation is {tilt:.0f}° from level. "
                f'If the vehicle is level, correct them: imu.axes = "{_upright(rig.board, up)}" has that axis up'
            )
    return Checkup(readings, problems)


def _judge_mag(rig: Rig, chip: Mapping[str, Any], samples: np.ndarray) -> Checkup:
    field = float(np.linalg.norm(_in_vehicle(rig, "mag", samples), axis=1).mean())
    problem = (
        f"{chip['name']} reads a field of {field:.3g} µT, and the Earth's is 22 to 67: "
        + "see that its driver gives µT, " * (chip["family"] == OWN)
        + "move it away from magnets, steel and currents, or run `kinf calibrate mag`"
    )
    return Checkup({"field": field}, [] if _FIELD[0] < field < _FIELD[1] else [problem])


def _dip(rig: Rig, accel: np.ndarray, mag: np.ndarray) -> float:
    """Degrees by which the field points below the horizon. Only the user knows what it should be where they are."""
    down, field = -_in_vehicle(rig, "accel", accel).mean(axis=0), _in_vehicle(rig, "mag", mag).mean(axis=0)
    return float(np.degrees(np.arctan2(down @ field, np.linalg.norm(np.cross(down, field)))))


def _judge_baro(_rig: Rig, chip: Mapping[str, Any], samples: np.ndarray) -> Checkup:
    pressure = float(samples.mean())
    advice = "its driver must give pascals" if chip["family"] == OWN else "replace it"
    problem = f"{chip['name']} reads {pressure:,.0f} Pa, which is no air pressure on the ground: {advice}"
    return Checkup({"pressure": pressure}, [] if _PRESSURE[0] < pressure < _PRESSURE[1] else [problem])


_JUDGES = {"imu": _judge_imu, "mag": _judge_mag, "baro": _judge_baro}


def _rig(board: Board, chips: list[Chip], flashed: Rig | None, as_flashed: bool) -> Rig:
    """With the calibration that a flash would keep."""
    if flashed and as_flashed:
        imu = board.imu.model_copy(update={"axes": flashed.board.imu.axes, "rotation": flashed.board.imu.rotation})
        mag = board.mag.model_copy(update={"axes": flashed.board.mag.axes})
        board = board.model_copy(update={"imu": imu, "mag": mag})
    rig = Rig(board, choose(board, chips, _JUDGES))
    kept = {name: getattr(flashed.calibration, name) for name in SENSORS if flashed and rig.senses_as(flashed, name)}
    return replace(rig, calibration=Calibration(**kept))


def _missing(rig: Rig, chips: list[Chip], flashed: Rig | None) -> list[str]:
    board, roles = rig.board, {chip["role"] for chip in rig.chips}
    unusable = [chip for chip in chips if chip.role and not chip.family and not getattr(board, chip.role).driver]
    problems = [f"{chip} cannot be used" for chip in unusable]
    own = [chip for chip in (flashed.chips if flashed else ()) if chip["family"] == OWN]
    unread = [chip for chip in own if chip["role"] not in roles]
    problems += [f"The filter uses your driver {chip['name']}: give the --board that names it" for chip in unread]
    if not chips and not roles and not unread:
        problems.append(
            f"No chip answers. Check power, pull-ups, and that no wires are swapped: {boards.wiring(board)}"
        )
    elif "imu" not in roles | {chip["role"] for chip in unread}:
        problems.append("No IMU that kinf can drive answers: docs/sensors.md lists them, and how to add one")
    return problems


def judge_chips(
    board: Board, chips: list[Chip], survey: Survey, installed: Mapping[str, Any] | None, as_flashed: bool
) -> Checkup:
    """`installed` describes the filter that the board has. `as_flashed` takes the chips' axes from that."""
    flashed = Rig.from_document(installed["rig"]) if installed and installed["rig"] else None
    rig = _rig(board, chips, flashed, as_flashed)
    result = Checkup({}, _missing(rig, chips, flashed))
    samples = {}
    for entry in rig.chips:
        role = entry["role"]
        try:
            samples[role] = _sample(board, entry, survey, _SAMPLES[role])
            part = _JUDGES[role](rig, entry, samples[role])
        except KinfError as error:
            part = Checkup({}, [str(error)])
        result.readings.update(part.readings)
        result.problems.extend(part.problems)
    if "imu" in samples and "mag" in samples:
        result.readings["dip"] = _dip(rig, samples["imu"][:, 3:], samples["mag"])
    return result
