"""The INS over simulated journeys, receivers, mountings and starts: python benchmarks/sweep.py [SEEDS]

No key is set. The filter runs on the Cortex-M4F's bytes, under emulation.
"""

import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from receiver_faults import emulated
from scipy.spatial.transform import Rotation

from kinf.base import earth, rotations
from kinf.filters import load_model
from kinf.filters.ins.simulation import simulate
from kinf.journeys.trajectory import Truth
from kinf_shared import navigation as nav

JOURNEYS = {"car": "ins-car", "drone": "ins", "plane": "ins-plane", "hover": "ins", "crawl": "ins-car"}
RECEIVERS: dict[str, dict[str, Any]] = {
    "plain": {"delay": 0.1},
    "late": {"delay": 0.5, "velocity_delay": 0.6},
    "very late": {"delay": 1.0, "velocity_delay": 1.2},
    "smoothing": {"delay": 0.3, "velocity_delay": 0.4, "smoothing": 0.5},
    "1 Hz": {"delay": 0.4, "gnss_rate": 1},
    "multipath": {"delay": 0.2, "multipath": [(50, 15, 20)]},
    "positions only": {"delay": 0.3, "gnss_rate": 1, "velocities": False},
}
QUANTITIES = {"place": [0, 1], "height": [2], "speed": [3, 4], "climb": [5], "tilt": [6, 7], "yaw": [8]}
FIRST_SEED = 2000  # the defaults were chosen on seeds below this
_RATE = 50
_KNOWN = np.array([nav.PLACE, nav.PLACE, nav.HEIGHT, nav.SPEED, nav.SPEED, nav.CLIMB, nav.TILT, nav.TILT, nav.YAW])


class Outcome(NamedTuple):
    ratios: np.ndarray  # error over sigma, of what is shown; of the yaw, only while HEADED is set
    headed: float  # the share of the time
    misled: float  # seconds with HEADED set and the yaw over 45° wrong


def errors(truth: Truth, samples: np.ndarray) -> np.ndarray:
    """Of position, velocity, tilt and yaw. The attitude's is split so that a yaw of any size leaves the tilt alone."""
    turn = Rotation.from_matrix(truth.C @ rotations.matrix(samples["attitude"]).swapaxes(1, 2))
    yaw = (2 * np.arctan2(*turn.as_quat()[:, 2:].T) + np.pi) % (2 * np.pi) - np.pi
    tilt = (Rotation.from_rotvec(np.outer(-yaw, [0, 0, 1])) * turn).as_rotvec()[:, :2]
    place = earth.offset(earth.from_places(samples["position"], samples["offset"]), truth.position)
    return np.column_stack([place, truth.velocity - samples["velocity"], tilt, yaw])


def outcomes(journey: str, seeds: Iterable[int]) -> list[Outcome]:
    """For each seed, two minutes with each receiver. Half start on the move, and half have the IMU turned."""
    model, found = load_model(JOURNEYS[journey]), []
    board = emulated(model)
    for seed in seeds:
        for k, receiver in enumerate(RECEIVERS.values()):
            random = np.random.default_rng([seed, k])
            turned = random.choice([0, 0, np.pi / 2, np.pi]) * (journey != "crawl")  # a crawl shows only its course
            options = {"mounting": (0, random.uniform(-0.2, 0.2), turned), "parked": random.choice([0, 10])}
            options |= {"imu_rate": _RATE, "scale": 0.003, "slow": 0.97, "outages": [(90, 10)]} | receiver
            recording = simulate(model.settings, 120, 10 * seed + k, journey, **options)
            recording.gnss[:, 7:] = np.nan
            board.restart()
            samples = board.run(recording.inputs())
            error, headed = errors(recording.truth, samples), samples["flags"] & nav.HEADED > 0
            shown = samples["known"][:, None] & _KNOWN > 0
            shown[:, nav.HEADING] &= headed
            misled = np.sum(headed & (np.abs(error[:, nav.HEADING]) > np.pi / 4)) / _RATE
            found.append(Outcome(np.where(shown, error / samples["sigma"][:, :9], np.nan)[::10], headed.mean(), misled))
    return found


def consistency(found: list[Outcome]) -> dict[str, float]:
    """The RMS of error over sigma, for each quantity that was ever shown."""
    ratios = np.vstack([outcome.ratios for outcome in found])
    shown = {name: ratios[:, axes][np.isfinite(ratios[:, axes])] for name, axes in QUANTITIES.items()}
    return {name: float(np.sqrt(np.mean(values**2))) for name, values in shown.items() if len(values)}


def main(seeds: int = 8) -> None:
    for journey in JOURNEYS:
        found = outcomes(journey, range(FIRST_SEED, FIRST_SEED + seeds))
        ratios = ", ".join(f"{name} {value:.2f}" for name, value in consistency(found).items())
        misled = np.array([outcome.misled for outcome in found])
        print(f"{journey}: {ratios}; HEADED {np.mean([outcome.headed for outcome in found]):.0%} of the time, ", end="")
        print(f"wrongly for over 2 s in {np.sum(misled > 2)} of {len(found)} runs, at most {misled.max():.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
