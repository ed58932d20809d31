"""The host may hold a model's matrices and factors in a cheaper order of states than the user's, `f.state_order`.

`x` and `sigma` keep the user's. Compiled, going from one order to the other costs nothing.
"""

from ulab import numpy as np

from ukinf.kernels.kernel import Workspace


def inward(f: Workspace, values: np.ndarray) -> np.ndarray:
    return np.array([values[k] for k in f.state_order]) if f.state_order else values


def outward(f: Workspace, values: np.ndarray) -> np.ndarray:
    return np.array([values[f.state_order.index(k)] for k in range(len(values))]) if f.state_order else values
