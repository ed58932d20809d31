"""The attitude filter on trials of BROAD: python benchmarks/broad.py DATA/broad_*"""

import sys
from pathlib import Path

import numpy as np

from kinf.base import rotations
from kinf.compiler.build import Platform, build
from kinf.compiler.emulator import Emulator
from kinf.files import imu
from kinf.files.table import Column, Table, joined, member
from kinf.filters import load_model

CHOSEN_ON = ("02", "11", "21", "27", "33")  # the trials from which the defaults were chosen


def run(folder: Path) -> np.ndarray:
    model = load_model("attitude", {"mag.enabled": True})
    return Emulator(build(model, Platform("native", "armv7emsp")), "armv7emsp").run(joined(imu.read(folder)))


def score(folder: Path, samples: np.ndarray) -> np.ndarray:
    """Over the moving rows, the RMS of the total error, of the inclination's, and of the filter's own sigma."""
    names = ("qw", "qx", "qy", "qz")
    truth = Table(member(folder, "truth"), [Column(name) for name in (*names, "moving")]).whole()
    scored = (truth["moving"] == 1) & np.isfinite(truth["qw"])
    true, estimate = np.column_stack([truth[name] for name in names])[scored], samples["attitude"][scored]
    total = np.linalg.norm(rotations.difference(estimate, true), axis=1)
    inclination = np.arccos(
        np.clip(np.sum(rotations.matrix(estimate)[:, 2] * rotations.matrix(true)[:, 2], axis=1), -1, 1)
    )
    sigma = np.linalg.norm(samples["sigma"][scored, :3], axis=1)
    return np.asarray(np.degrees(np.sqrt(np.mean(np.square([total, inclination, sigma]), axis=1))))


if __name__ == "__main__":
    scores = {Path(name).name: score(Path(name), run(Path(name))) for name in sys.argv[1:]}
    groups = {name: [name] for name in scores} | {"all": list(scores)}
    groups["chosen on"] = [name for name in scores if name.split("_")[1] in CHOSEN_ON]
    groups["the others"] = [name for name in scores if name not in groups["chosen on"]]
    for label, members in groups.items():
        print(f"{label:45}", *(f"{value:6.2f}" for value in np.mean([scores[name] for name in members], axis=0)))
