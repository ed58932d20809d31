"""The recent innovations of each measurement, for the models whose telemetry has them."""

from collections import deque
from typing import Any

import numpy as np

from kinf.filters.common.model import Model
from kinf.runs.events import Samples, Snapshot, Start
from kinf_shared.layout import OUTPUT, STATE
from kinf_shared.status import GATED

_KEPT = 300  # for each measurement


class Innovations:
    def __init__(self, start: Start, model: Model) -> None:
        self._start, count = start, start.layout.record(OUTPUT, OUTPUT)["status"].itemsize
        self._names = [measurement.name for measurement in model.signals().measurements(count)]
        regions = {name: region for name, _, _, region in start.layout.entries}
        self._region, self._scaled = regions.get("innovation"), regions.get("innovation_variance") == OUTPUT
        self._points: dict[int, deque[tuple[float, float, bool]]] = {}
        self._before: np.ndarray | None = None
        if self._region == STATE:  # the INS keeps them, already in sigmas, where only a snapshot shows them
            self._gate = model.settings.filter.gate
            self._caption = "In sigmas. The INS sends only the latest of each, with every 256th sample."
        else:
            self._caption = "In sigmas." if self._scaled else "In the measurements' own units."

    def _add(self, channel: int, t: np.ndarray, values: np.ndarray, gated: np.ndarray) -> None:
        kept = np.flatnonzero(np.isfinite(values))[-_KEPT:]
        if len(kept):
            points = zip(t[kept].tolist(), values[kept].tolist(), gated[kept].tolist(), strict=True)
            self._points.setdefault(channel, deque(maxlen=_KEPT)).extend(points)

    def samples(self, group: Samples) -> None:
        if self._region != OUTPUT:
            return
        records = group.records
        values = records["innovation"].astype(float)
        if self._scaled:
            values /= np.sqrt(records["innovation_variance"])
        values, status = values.reshape(len(records), -1), records["status"].reshape(len(records), -1)
        values[status > GATED] = np.nan
        for channel in range(values.shape[1]):
            self._add(channel, group.t, values[:, channel], status[:, channel] == GATED)

    def snapshot(self, event: Snapshot) -> None:
        """One that has not changed since the last snapshot is old."""
        if self._region != STATE:
            return
        values = self._start.state(event)["innovation"]
        for k in np.flatnonzero(values != self._before).tolist() if self._before is not None else ():
            self._add(k, np.array([event.t]), values[k : k + 1], np.abs(values[k : k + 1]) > self._gate)
        self._before = values

    def picture(self) -> dict[str, Any] | None:
        if self._region is None:
            return None
        channels = [{"name": self._names[k], "points": list(points)} for k, points in sorted(self._points.items())]
        return {"caption": self._caption, "scaled": self._scaled or self._region == STATE, "channels": channels}
