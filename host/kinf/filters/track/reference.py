"""Constant velocity on GNSS fixes, with the position held in float64 degrees."""

from typing import Any

import numpy as np

from kinf.base import earth
from kinf.base.system import System
from kinf.filters.common.reference import Row
from kinf.filters.linear.reference import LinearReference
from kinf.filters.linear.settings import LinearFilterSection
from kinf_shared.place import HORIZONTAL, VELOCITY, VERTICAL

_PARTS = np.array([HORIZONTAL, HORIZONTAL, VERTICAL])


class TrackReference(LinearReference):
    def __init__(self, system: System, settings: LinearFilterSection, least_sigma: float) -> None:
        super().__init__(system, settings)
        self._least_sigma, self._position, self._known = least_sigma, np.zeros(3), 0

    def resume(self, snapshot: Row) -> None:
        super().resume(snapshot)
        self._position, self._known = earth.from_places(snapshot["position"]), int(snapshot["known"])

    def step(self, row: Row) -> dict[str, Any]:
        fix, given = earth.from_places(row["fix"]), int(row["fix_known"])
        if self.usable(row):
            self._position = np.where(_PARTS & given & ~self._known, fix, self._position)
            self._known |= given & (HORIZONTAL | VERTICAL)
        velocity = row["fix_velocity"] if given & VELOCITY else np.full(3, np.nan)
        z = np.concatenate([np.where(_PARTS & given, earth.offset(self._position, fix), np.nan), velocity])
        variances, stated = np.diag(self.system.R).copy(), row["fix_sigma"][:3]
        if not self._steady:
            believed = (stated > 0) & (stated**2 <= self._largest)
            variances[:3] = np.where(believed, np.maximum(stated, self._least_sigma) ** 2, variances[:3])
        outputs = self.advance(row, z, np.diag(variances))
        self._position = earth.moved(self._position, self.x[:3])
        self.x[:3] = 0
        places = earth.to_places(self._position)
        outputs["x"][:3] = earth.offset(earth.from_places(places), self._position)
        return outputs | {"position": places, "known": self._known}
