"""What the references of the forms `information` and `limited` share: checking a step, and reporting it."""

from abc import abstractmethod
from typing import Any

import numpy as np

from kinf.filters.common.information import UNKNOWN
from kinf.filters.common.reference import LARGEST, Reference, Row
from kinf.filters.linear.forms.srif.belief import Equations, Gaussian
from kinf.filters.linear.forms.srif.program import Srif
from kinf_shared.status import ACCEPTED, INVALID, REFUSED


class BeliefReference(Reference):
    def __init__(self, model: Srif, precision: str) -> None:
        super().__init__()
        self._model, self._largest = model, LARGEST[precision]
        self._x, self._belief = model.system.x0, self._first()

    def _first(self) -> Gaussian | Equations:
        return Gaussian.prior(self._model) if self._model.prior else Equations(self._model)

    @abstractmethod
    def _advance(self, u: np.ndarray, z: np.ndarray) -> None:
        """Bring the belief forward by one step. An unusable measurement is NaN."""

    def _screened(self, z: np.ndarray) -> np.ndarray:
        return np.where(np.abs(z) <= np.sqrt(self._largest), z, np.nan)

    def resume(self, snapshot: Row) -> None:
        equations = Equations(self._model, (np.sqrt(snapshot["D"])[:, None] * snapshot["T"])[snapshot["D"] > 0])
        self._x, self._belief = snapshot["x"], equations.solved() if snapshot["determined"] else equations

    def step(self, row: Row) -> dict[str, Any]:
        u, z = row["u"] if self._model.system.B.size else np.zeros(0), self._screened(row["z"])
        status = np.where(np.isnan(z), INVALID, ACCEPTED) if u @ u <= self._largest else np.full(len(z), REFUSED)
        for own, board in zip(status, row.get("status", status), strict=True):
            self.follow(own, board)
        if status[0] != REFUSED:
            self._advance(u, z)
        if isinstance(self._belief, Equations):
            margin = self._belief.margin()
            # A board that claims to know what nothing determines is contradicted, and cannot be followed.
            if self.follow(int(margin > 1), row.get("determined"), margin) and margin > 0:
                self._belief = self._belief.solved()
        sigma = np.full(len(self._x), UNKNOWN)
        if isinstance(self._belief, Gaussian):
            self._x, sigma = self._belief.estimate()
        return {"x": self._x, "sigma": sigma, "status": status, "determined": int(isinstance(self._belief, Gaussian))}
