"""A UD filter that is made by hand, with no host and no build. It needs ulab, and allocates."""

from ulab import numpy as np

from ukinf.kernels.kernel import TINY, Workspace
from ukinf.kernels.linear import main as linear
from ukinf.kernels.maths import ud

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _matrix(name: str, value: "Any", rows: int, columns: int) -> np.ndarray:
    matrix = np.array(value)
    if matrix.shape != (rows, columns):
        raise ValueError("%s must be %d rows of %d" % (name, rows, columns))
    return matrix


class Kalman(Workspace):
    """x' = F x + w and z = H x + v. Write into `z`, and into `F`, `H`, `Q` or `R` whenever they change."""

    form, varying, adapt, state_order, whitened = "ud", ("F", "H", "Q", "R"), (), (), True
    controlled = substeps = triangular = gated = fades = looks_ahead = regulated = False

    def __init__(self, F: "Any", H: "Any", Q: "Any", R: "Any", x0: "Any" = None, P0: "Any" = None) -> None:
        n, m = len(F), len(H)
        self.F, self.H = _matrix("F", F, n, n), _matrix("H", H, m, n)
        self.Q, self.R = _matrix("Q", Q, n, n), _matrix("R", R, m, m)
        self.x = np.zeros(n) if x0 is None else _matrix("x0", [list(x0)], 1, n)[0]
        self.G, self.U, self.status = np.eye(n), np.eye(n), bytearray(m)
        for names, shape in (
            ("D Dq carry sigma column", n),
            ("z innovation innovation_variance r r_left z_white", m),
            ("C L L_left", (m, m)),
            ("H_white", (m, n)),
            ("Uq", (n, n)),
            ("W", (n, 2 * n)),
        ):
            for name in names.split():
                setattr(self, name, np.zeros(shape))
        ud.factor(np.eye(n) if P0 is None else _matrix("P0", P0, n, n), self.U, self.D)
        self.D[:] = self.D + TINY

    def step(self) -> int:
        return linear.step(self)

    def predict(self) -> int:
        return linear.predict(self)

    def update(self) -> int:
        return linear.update(self)

    def sigmas(self) -> np.ndarray:
        linear.sigmas(self)
        return self.sigma
