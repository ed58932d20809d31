"""Form `information` in float64: least squares until the state is determined, and then the Kalman filter."""

import numpy as np

from kinf.filters.linear.forms.srif.reference import BeliefReference


class InformationReference(BeliefReference):
    def _advance(self, u: np.ndarray, z: np.ndarray) -> None:
        self._belief.predict(u)
        self._belief.update(z)
