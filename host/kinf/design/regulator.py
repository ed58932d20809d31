"""The LQG regulator's gain. By duality it is the predictor gain of the transposed system."""

from dataclasses import replace

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.system import System
from kinf.design.gains import steady_state


def regulator(system: System, state_cost: np.ndarray, input_cost: np.ndarray) -> np.ndarray:
    """L of u = -L x, which minimises the mean of xᵀ state_cost x + uᵀ input_cost u."""
    n, p = system.B.shape
    dual = replace(system, F=system.F.T, H=system.B.T, G=np.eye(n), Q=state_cost, R=input_cost, S=np.zeros((n, p)))
    try:
        return steady_state(dual).Kp.T
    except KinfError:
        raise KinfError(
            "no stabilising regulator exists: model.B must reach every state that does not decay, and "
            "control.state_cost must weigh each that neither grows nor decays"
        ) from None
