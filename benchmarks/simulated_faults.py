"""The INS's fault tests on simulated drives: python benchmarks/simulated_faults.py alarms|drifts [FORM]

Every sensor's noise is what the filter is told. The filter runs on the Cortex-M4F's bytes, under emulation.
"""

import sys
from collections.abc import Sequence

import numpy as np
from receiver_faults import FORMS, emulated

from kinf.base import earth
from kinf.compiler.emulator import Emulator
from kinf.files import fixes, imu
from kinf.files.merging import merged
from kinf.files.table import Batch, joined
from kinf.filters import load_model
from kinf.filters.ins.settings import InsGnss
from kinf.filters.ins.simulation import simulate
from kinf.filters.ins.two_receivers import with_second

# North, east, down and velocity
SIGMAS = {
    "rtk": (0.02, 0.02, 0.04, 0.05),
    "differential": (0.3, 0.3, 0.6, 0.05),
    "good": (1.5, 1.5, 3.0, 0.1),
    "plain": (2.5, 2.5, 5.0, 0.15),
}
SETTLED = 30  # seconds, after which tests are counted and a drift begins
IMU_RATE = 25.0
TOLD: dict[str, object] = {"gnss.delay": 0, "imu.gyro_scale": 0, "imu.accel_scale": 0}  # as in these drives
_ERRORS = ("sigma", "vertical_sigma", "velocity_sigma", "vertical_velocity_sigma", "jitter", "velocity_jitter")


def drive(preset: str, receivers: Sequence[str], seconds: float, seed: int, drift: float = 0.0) -> Batch:
    """One or two receivers with independent errors. The first drifts, in position and velocity alike."""
    exact = load_model(preset, {f"gnss.{key}": 1e-9 for key in _ERRORS})
    recording = simulate(exact.settings, seconds, seed, parked=5, imu_rate=IMU_RATE)
    random, told, truth = np.random.default_rng([seed, 1]), InsGnss(), recording.truth
    t, position, velocity = recording.gnss[:, 0], recording.gnss[:, 1:4], recording.gnss[:, 4:7]
    blur = told.velocity_jitter * np.interp(t, truth.t, np.linalg.norm(truth.acceleration, axis=1))[:, None]
    since, direction = t[:, None] - SETTLED, random.uniform(-np.pi, np.pi)
    fault, streams = (since > 0) * drift * np.array([np.cos(direction), np.sin(direction), 0]), []
    for s, name in enumerate(receivers):
        sigma, along = np.array(SIGMAS[name]), fault * (s == 0)
        shift = random.normal(size=(len(t), 3)) * np.hypot(sigma[:3], told.jitter * velocity) + along * since
        speed = random.normal(size=(len(t), 3)) * np.hypot(sigma[3], blur) + along
        stated = np.tile(sigma, (len(t), 1))
        streams.append(fixes.inputs(t, earth.moved(position, shift), velocity + speed, stated))
    samples = {"t": truth.t, "dt_us": imu.microseconds(truth.t, truth.t[0])}
    inputs = merged(iter([samples | {"gyro": recording.gyro, "accel": recording.accel}]), iter(streams[:1]), None)
    if len(streams) == 1:
        return joined(inputs) | {"fix_source": np.zeros(len(truth.t), np.uint8)}
    return joined(with_second(inputs, iter(streams[1:])))


def failures(board: Emulator, inputs: Batch) -> np.ndarray:
    """A row for each settled fix: whether it failed the residual test, the state test, and was left out."""
    board.restart()
    samples = board.run(inputs)
    came = np.flatnonzero((inputs["fix_known"] > 0)[:-1] & (inputs["t"][:-1] > SETTLED))
    source, at = inputs["fix_source"][came], came + 1  # a fix is tested at the next sample
    return np.column_stack([samples["fault_score"][at, source] > 1, samples["isolated"][at, source] > 0])


def isolation_times(board: Emulator, inputs: Batch) -> np.ndarray:
    """For each receiver, the seconds from the drift's start to its first isolation, or NaN."""
    board.restart()
    isolated = board.run(inputs)["isolated"] > 0
    return np.where(isolated.any(axis=0), inputs["t"][isolated.argmax(axis=0)] - SETTLED, np.nan)


def alarms(form: str, drives: int = 20) -> None:
    """A receiver that is alone is never isolated, so nothing cuts a run of alarms short."""
    for preset, receivers, changes in (
        ("ins", ["plain"], {}),
        ("ins", ["plain"], {"faults.false_alarm": 0.001}),
        ("ins", ["rtk"], {"faults.least_sigma": 0}),
        ("ins", ["rtk"], {}),
        ("ins-car", ["plain"], {}),
        ("ins", ["good", "plain"], {}),
    ):
        board = emulated(load_model(preset, TOLD | {"faults.false_alarm": 0.01} | FORMS[form] | changes))
        runs = [failures(board, drive(preset, receivers, SETTLED + 300, seed)) for seed in range(drives)]
        rates = 100 * np.array([run.mean(axis=0) for run in runs])
        means, errors = rates.mean(axis=0), rates.std(axis=0, ddof=1) / np.sqrt(drives)
        residual, state, out = (f"{mean:.2f} ± {error:.2f} %" for mean, error in zip(means, errors, strict=True))
        print(f"{preset} {receivers} {changes}: residual {residual}, state {state}, isolated {out}", end="")
        print(f", of {sum(map(len, runs))} fixes", flush=True)


def drifts(form: str, drives: int = 20) -> None:
    board = emulated(load_model("ins-car", TOLD | {"faults.false_alarm": 1e-6} | FORMS[form]))
    pairs = ("rtk good", "good rtk", "rtk rtk", "differential good", "good good", "good plain")
    for drift, pair in [*((0.5, pair) for pair in pairs), (0.2, "rtk good"), (0.2, "good plain")]:
        runs = (drive("ins-car", pair.split(), SETTLED + 20, seed, drift) for seed in range(drives))
        faulty, sound = np.array([isolation_times(board, inputs) for inputs in runs]).T
        right = faulty[(faulty >= 0) & np.isnan(sound)]
        span = f"after {right.min():.1f} to {right.max():.1f} s" if len(right) else "never"
        print(
            f"{pair}, {drift} m/s: {len(right)} of {drives} right, {span}; {np.isfinite(sound).sum()} wrong", flush=True
        )


if __name__ == "__main__":
    {"alarms": alarms, "drifts": drifts}[sys.argv[1]](sys.argv[2] if len(sys.argv) > 2 else "central")
