"""Smooths `track`, in metres summed along the filter's own path, so that a journey may be of any length."""

import numpy as np

from kinf.base import earth
from kinf.files.table import Batch
from kinf.filters.track.model import Track
from kinf.tools.smooth import linear
from kinf.tools.smooth.run import Run
from kinf_shared.place import HORIZONTAL, VERTICAL

_PARTS = np.array([HORIZONTAL, HORIZONTAL, VERTICAL])


def _noise(model: Track, stated: np.ndarray) -> np.ndarray:
    """R at each fix, with the receiver's own accuracy where it states one."""
    variances = np.tile(np.diag(model.system.R), (len(stated), 1))
    believed = (stated > 0) & (stated < 2.0**63)
    variances[:, :3] = np.where(believed, np.maximum(stated, model.settings.gnss.least_sigma) ** 2, variances[:, :3])
    return np.asarray(variances[:, :, None] * np.eye(6))


def smooth(model: Track, run: Run) -> Batch:
    inputs, outputs, prior = linear.filtered(model, run)
    start = earth.from_places(run.snapshot["position"]) if run.snapshot else np.zeros(3)
    known = np.append(run.snapshot["known"] if run.snapshot else 0, outputs["known"])[:, None] & _PARTS > 0
    fix, path = earth.from_places(inputs["fix"]), earth.from_places(outputs["position"])
    origin = np.where(known[1:] & ~known[:-1], fix, np.vstack([start, path[:-1]]))  # it jumps to the first fix
    strides = earth.offset(origin, path)
    travelled = np.cumsum(strides, axis=0)
    z = np.hstack([travelled - strides + earth.offset(origin, fix), inputs["fix_velocity"]])
    given = {"dt": inputs["dt"], "z": z, "R": _noise(model, inputs["fix_sigma"][:, :3])}
    x, sigma = linear.states(model, given, outputs["status"], prior)
    x[:, :3] -= travelled
    return outputs | {"t": inputs["t"], "x": x, "sigma": sigma}
