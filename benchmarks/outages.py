"""GNSS outages on a real drive, for kinf and for python-ins: python benchmarks/outages.py DATA/car_rtk_boulder

Fixes are withheld for 15 s in every 45, and the horizontal error is taken at the last withheld fix.
Smoothing is scored against the float64 filter, at every withheld fix.
python-ins (pip install python-ins) is scored if it is installed.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from kinf.base import earth
from kinf.compiler.build import Platform, build
from kinf.compiler.emulator import Emulator
from kinf.files import fixes, imu
from kinf.files.merging import merged
from kinf.files.table import Batch, joined
from kinf.filters import load_model
from kinf.tools.smooth import smoothed
from kinf.tools.smooth.run import Run

IMU_SHIFT, VELOCITY_DELAY = -0.12, 0.13  # known faults of this recording


def withhold(samples: Batch, gnss: Batch, first: float) -> tuple[Batch, list[int]]:
    """The fixes that are left, and the row of the last one withheld in each outage."""
    starts = np.arange(samples["t"][0] - IMU_SHIFT + first, gnss["t"][-1] - 15, 45)
    windows = (gnss["t"] > starts[:, None]) & (gnss["t"] < starts[:, None] + 15)
    return {name: column[~windows.any(axis=0)] for name, column in gnss.items()}, [
        np.flatnonzero(w)[-1] for w in windows
    ]


def score(estimate: Batch, gnss: Batch, ends: list[int]) -> tuple[np.ndarray, np.ndarray]:
    t = gnss["t"][ends]
    rows = np.searchsorted(estimate["t"], t) - 1
    position, velocity = (
        np.column_stack([estimate[k][rows] for k in keys]) for keys in (("lat", "lon", "alt"), ("vn", "ve"))
    )
    error = (
        earth.offset(earth.from_places(gnss["fix"][ends]), position)[:, :2]
        + velocity * (t - estimate["t"][rows])[:, None]
    )
    return np.hypot(*error.T), np.hypot(estimate["sn"], estimate["se"])[rows]


def run_kinf(preset: str, samples: Batch, gnss: Batch) -> Batch:
    model = load_model(preset, {"gnss.velocity_delay": VELOCITY_DELAY})
    board = Emulator(build(model, Platform("native", "armv7emsp")), "armv7emsp")
    return dict(model.estimates(board.run(joined(merged(iter([dict(samples)]), iter([gnss]), None))))) | {
        "t": samples["t"]
    }


def withheld(gnss: Batch, left: Batch) -> list[int]:
    """The row of every fix inside an outage."""
    return list(np.flatnonzero(~np.isin(gnss["t"], left["t"])))


def run_host(preset: str, samples: Batch, gnss: Batch, smooth: bool) -> Batch:
    """The float64 filter, or the smoother."""
    model = load_model(preset, {"gnss.velocity_delay": VELOCITY_DELAY})
    inputs = joined(merged(iter([dict(samples)]), iter([gnss]), None))
    outputs = joined(smoothed(model, Run([inputs]))) if smooth else model.reference().run(inputs)
    return dict(model.estimates(outputs)) | {"t": samples["t"]}


def run_python_ins(samples: Batch, gnss: Batch, start: Batch, gyro_noise: float) -> Batch:
    """It cannot align itself, so it starts from kinf's solution 45 s in. Velocities are given their true times."""
    import pandas as pd
    from pyins import filters, inertial_sensor, measurements, strapdown, util

    k = int(np.searchsorted(samples["t"], samples["t"][0] + 45))
    initial = [start[name][k] for name in ("lat", "lon", "alt", "vn", "ve", "vd", "roll", "pitch", "yaw")]
    readings = np.hstack([samples["gyro"] - samples["gyro"][:2500].mean(axis=0), samples["accel"]])[k:]
    frame = pd.DataFrame(readings, samples["t"][k:], util.GYRO_COLS + util.ACCEL_COLS)
    result = filters.run_feedback_filter(
        pd.Series(initial, util.TRAJECTORY_COLS, name=samples["t"][k]),
        *(1.0, 0.5, 2.0, 10.0),
        strapdown.compute_increments_from_imu(frame, "rate"),
        inertial_sensor.EstimationModel(0.002, gyro_noise, 2e-5),
        inertial_sensor.EstimationModel(0.2, 0.02, 5e-4),
        [
            measurements.Position(pd.DataFrame(earth.from_places(gnss["fix"]), gnss["t"], util.LLA_COLS), 0.02),
            measurements.NedVelocity(
                pd.DataFrame(gnss["fix_velocity"], gnss["t"] - VELOCITY_DELAY, util.VEL_COLS), 0.15
            ),
        ],
    )
    track, sigma = result.trajectory, result.trajectory_sd
    estimate = {name.lower(): track[name].to_numpy() for name in track} | {"t": track.index.to_numpy()}
    return estimate | {
        name: np.interp(estimate["t"], sigma.index, sigma[key]) for name, key in (("sn", "north"), ("se", "east"))
    }


def report(name: str, scores: list[tuple[np.ndarray, np.ndarray]]) -> None:
    errors, sigmas = np.hstack(scores)
    ratio = np.sqrt(np.mean((errors / sigmas) ** 2))
    print(f"{name}: median {np.median(errors):.2f} m, worst {errors.max():.2f} m, error/sigma {ratio:.2f}")


def main(folder: Path) -> None:
    samples, gnss = joined(imu.read(folder)), joined(fixes.read(folder))
    samples["t"] += IMU_SHIFT
    cuts = [withhold(samples, gnss, first) for first in (85, 58, 67, 76, 94)]
    for preset in ("ins-car", "ins"):
        runs = [run_kinf(preset, samples, left) for left, _ in cuts]
        scores = [score(run, gnss, ends) for run, (_, ends) in zip(runs, cuts, strict=True)]
        report(f"{preset}, from 85 s", scores[:1])
        report(f"{preset}, five shifts", scores)
        left = cuts[0][0]
        for name, smooth in (("filtered", False), ("smoothed", True)):
            inside = score(run_host(preset, samples, left, smooth), gnss, withheld(gnss, left))
            report(f"{preset}, {name}, from 85 s, all {len(inside[0])} withheld fixes", [inside])
    for noise in (3e-4, 1e-3, 3e-3) if find_spec("pyins") else ():
        estimate = run_python_ins(samples, cuts[0][0], runs[0], noise)
        report(f"python-ins, gyro noise {noise}, from 85 s", [score(estimate, gnss, cuts[0][1])])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
