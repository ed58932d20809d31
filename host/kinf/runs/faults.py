"""Finds the isolations and readmissions in a run's telemetry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kinf.runs.events import Samples
from kinf_shared.faults import BY_PARITY, BY_RESIDUAL, BY_STATE, IN_USE

_WORDS = {
    IN_USE: "readmitted",
    BY_RESIDUAL: "isolated by the residual test",
    BY_STATE: "isolated by the state test",
    BY_PARITY: "isolated by the parity test",
}


@dataclass(frozen=True)
class Fault:
    t: float
    source: str
    event: str


class FaultFinder:
    def __init__(self, sources: Sequence[str]) -> None:
        self._sources, self._before = sources, np.full(len(sources), IN_USE)

    def changes(self, group: Samples) -> Iterator[Fault]:
        if self._sources:
            isolated = np.vstack([self._before, group.records["isolated"]])
            self._before = isolated[-1]
            for row, s in np.argwhere(np.diff(isolated, axis=0)):
                yield Fault(float(group.t[row]), self._sources[s], _WORDS.get(isolated[row + 1, s], "isolated"))
