"""Faults planted in one of two receivers on a real drive: python benchmarks/receiver_faults.py DATA/car_rtk_boulder

The second receiver is simulated: the recorded RTK fixes, with white noise of the accuracy that it states.
The filter runs on the Cortex-M4F's bytes, under emulation. A second argument names one of FORMS.
A third, `sweep`, plants the hardest fault, the RTK receiver's drift, at 40 other times.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from outages import IMU_SHIFT, VELOCITY_DELAY

from kinf.base import earth
from kinf.compiler.build import Platform, build
from kinf.compiler.emulator import Emulator
from kinf.files import fixes, imu
from kinf.files.merging import merged
from kinf.files.table import Batch, joined
from kinf.filters import load_model
from kinf.filters.common.model import Model
from kinf.filters.ins.two_receivers import SOURCES, with_second

SIGMA = np.array([1.5, 1.5, 3.0, 0.1])  # of the second receiver: north, east, down and velocity
STARTS, LENGTH = (100, 190, 280, 370, 460), 30  # seconds
FORMS: dict[str, dict[str, object]] = {
    "central": {},
    "reset": {"filter.form": "federated"},
    "no-reset": {"filter.form": "federated", "filter.reset": False},
}


def model(form: str = "central") -> Model:
    delays = {"gnss.delay": 0, "gnss.velocity_delay": VELOCITY_DELAY}
    return load_model("ins-car", {**delays, "faults.false_alarm": 1e-6, **FORMS[form]})


def planted(
    folder: Path, source: int, jumps: np.ndarray, drifts: np.ndarray, seed: int = 0, starts: Sequence[int] = STARTS
) -> Batch:
    """Each fault has a new direction. A drift shows in the velocity too, so the receiver agrees with itself."""
    samples, gnss, random = joined(imu.read(folder)), joined(fixes.read(folder)), np.random.default_rng(seed)
    samples["t"] += IMU_SHIFT
    t, streams = gnss["t"], []
    for s in range(2):
        shift, speed = (s * random.normal(size=(len(t), 3)) * sigma for sigma in (SIGMA[:3], SIGMA[3]))
        for k, start in enumerate(starts if s == source else ()):
            since = (t - samples["t"][0] - start)[:, None]
            along = ((since >= 0) & (since < LENGTH)) * np.array([np.cos(1.3 * k), np.sin(1.3 * k), 0])
            shift, speed = shift + along * (jumps[k] + drifts[k] * since), speed + along * drifts[k]
        position = np.array([earth.moved(*pair) for pair in zip(earth.from_places(gnss["fix"]), shift, strict=True)])
        stated = np.tile(SIGMA, (len(t), 1)) if s else gnss["fix_sigma"]
        streams.append(fixes.inputs(t, position, gnss["fix_velocity"] + speed, stated))
    return joined(with_second(merged(iter([samples]), iter(streams[:1]), None), iter(streams[1:])))


def delays(t: np.ndarray, isolated: np.ndarray, starts: Sequence[int] = STARTS) -> np.ndarray:
    """For each fault, the seconds from its start to isolation, and from its end to readmission."""
    t, found = t - t[0], []
    for start in starts:
        out, back = t[(t >= start) & (t < start + LENGTH) & (isolated > 0)], t[(t >= start + LENGTH) & (isolated == 0)]
        found.append([out[0] - start, back[0] - start - LENGTH] if len(out) and len(back) else [np.nan, np.nan])
    return np.array(found)


def emulated(ins: Model) -> Emulator:
    return Emulator(build(ins, Platform("native", "armv7emsp")), "armv7emsp")


def sweep(folder: Path, board: Emulator) -> None:
    found = []
    for seed in range(1, 9):
        starts = [start + 10 * seed - 45 for start in STARTS]
        inputs = planted(folder, 0, np.zeros(len(starts)), np.full(len(starts), 0.5 * (-1) ** seed), seed, starts)
        board.restart()
        isolated = board.run(inputs)["isolated"]
        faulty, sound = (delays(inputs["t"], isolated[:, s], starts)[:, 0] for s in range(2))
        found += list(np.where(np.isnan(sound), faulty, np.nan))
    span = f"after {np.nanmin(found):.2f} to {np.nanmax(found):.2f} s"
    print(f"the RTK receiver alone is isolated in {np.isfinite(found).sum()} of {len(found)} drifts, {span}")


def each_fault(folder: Path, board: Emulator) -> None:
    for source, jump, drift in ((1, 0, 0), (1, 30, 0), (1, 0, 0.5), (0, 30, 0), (0, 0, 0.5)):
        inputs = planted(folder, source, np.full(len(STARTS), jump), np.full(len(STARTS), drift))
        board.restart()
        isolated = board.run(inputs)["isolated"]
        counts = (np.diff((isolated > 0).astype(int), axis=0) > 0).sum(axis=0)
        out, back = delays(inputs["t"], isolated[:, source]).T.round(2)
        print(f"{SOURCES[source]}, {jump} m, {drift} m/s: isolations {counts}, after {out} s, back after {back} s")


def main(folder: Path, form: str = "central", study: str = "each") -> None:
    {"each": each_fault, "sweep": sweep}[study](folder, emulated(model(form)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:4])
