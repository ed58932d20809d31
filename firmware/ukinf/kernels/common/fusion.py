"""Information sharing (Carlson, 1990). Local filter i runs on P0 / βᵢ and Q / βᵢ, and the master fuses

    P⁻¹ = Σ Pᵢ⁻¹,    P⁻¹ x = Σ Pᵢ⁻¹ xᵢ.

What is stored is βᵢ Pᵢ, which is an ordinary filter with βᵢ R. Each takes its turn in `U`, `D` and the estimate.
"""

from ulab import numpy as np

from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import ud


def _estimate(f: Workspace) -> np.ndarray:
    return f.error if f.error_state else f.x


@routine
def load(f: Workspace, s: int) -> None:
    n, x = len(f.D), _estimate(f)
    x[:] = f.local_x[s]
    f.D[:] = f.local_D[s]
    for i in range(n - 1):
        f.U[i, i + 1 :] = f.local_U[s * n + i, i + 1 :]


@routine
def store(f: Workspace, s: int) -> None:
    n = len(f.D)
    f.local_x[s] = _estimate(f)
    f.local_D[s] = f.D
    for i in range(n - 1):
        f.local_U[s * n + i, i + 1 :] = f.U[i, i + 1 :]


@routine
def measure(f: Workspace, y: float, r: float) -> None:
    """Use an innovation along `h`."""
    x = _estimate(f)
    a, b = ud.project(f, f.h)
    x[:] = x + ud.correct(f, a, b, r, y)[0]


@routine
def _absorb(f: Workspace, s: int, i: int, r: float) -> None:
    """A local estimate is n independent measurements: U⁻¹ x, with variances D / β. This is the i-th."""
    n = len(f.D)
    f.h[:] = 0.0
    f.h[i] = 1.0
    for j in range(n - 1):
        f.h[j + 1 :] = f.h[j + 1 :] - f.h[j] * f.local_U[s * n + j, j + 1 :]
    measure(f, np.dot(f.h, f.local_x[s] - _estimate(f)), r)


@routine
def fuse(f: Workspace) -> None:
    """All but the `tainted`."""
    begun = False
    for s in range(len(f.shares)):
        if not f.tainted[s]:
            if begun:
                for i in range(len(f.D)):
                    _absorb(f, s, i, f.local_D[s, i] / f.shares[s])
            else:
                load(f, s)
                f.D[:] = f.D / f.shares[s]
            begun = True
        f.tainted[s] = 0


def reset(f: Workspace) -> None:
    """Every local filter starts again from the master."""
    for s in range(len(f.shares)):
        store(f, s)
