"""Form `limited` in float64: each step solves its window afresh."""

import numpy as np

from kinf.filters.common.reference import Row
from kinf.filters.linear.forms.srif.belief import Equations
from kinf.filters.linear.forms.srif.program import Srif
from kinf.filters.linear.forms.srif.reference import BeliefReference


class LimitedReference(BeliefReference):
    def __init__(self, model: Srif, precision: str, window: int) -> None:
        super().__init__(model, precision)
        self._window, self._age = window, 0
        self._past = [(np.zeros(0), np.full(len(model.H), np.nan))]  # u and z of each step, from the start on

    def resume(self, snapshot: Row) -> None:
        super().resume(snapshot)
        self._age, newest = int(snapshot["age"]), int(snapshot["newest"])
        u, z = snapshot.get("past_u", np.zeros((self._window, 0))), self._screened(snapshot["past_z"])
        self._past = [(u[newest - back], z[newest - back]) for back in range(min(self._age + 1, self._window))][::-1]

    def _advance(self, u: np.ndarray, z: np.ndarray) -> None:
        self._age += 1
        self._past = [*self._past, (u, z)][-self._window :]
        self._belief = self._first() if self._age < self._window else Equations(self._model)
        for k, (pushed, measured) in enumerate(self._past):
            if k:
                self._belief.predict(pushed)
            self._belief.update(measured)
