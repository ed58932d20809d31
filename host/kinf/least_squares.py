"""Least squares for z = H x + v, in batch and recursively. `__all__` is public: see docs/least-squares.md.

Where z has a column for each of several channels, so has x (Liu's state matrix), and all share one covariance.
"""

from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

import numpy as np
from numpy.typing import ArrayLike

from kinf.base.errors import KinfError

__all__ = ["Estimate", "LeastSquaresError", "Recursive", "UndeterminedError", "estimate"]

_DEPENDENT = 1e-13  # a column this near the span of those before it, for its length, differs by rounding alone
_WIDE = Context(prec=38, Emin=MIN_EMIN, Emax=MAX_EMAX)


class LeastSquaresError(KinfError, ValueError):
    """An argument has the wrong shape, or a value that cannot be used."""


class UndeterminedError(LeastSquaresError):
    """The rows do not determine every parameter."""


@dataclass(frozen=True, eq=False)
class Estimate:
    x: np.ndarray  # (parameters,), or (parameters, channels)
    covariance: np.ndarray  # of x, or of each column of it
    residual_variance: np.ndarray  # weighted squares per degree of freedom, by channel; NaN if there is none

    @property
    def sigma(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))


def _array(name: str, value: ArrayLike, *shapes: tuple[int, ...]) -> np.ndarray:
    """Finite, and of one of these shapes if any is given."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise LeastSquaresError(f"{name} must be real numbers, in rows of one length") from None
    if shapes and array.shape not in shapes:
        raise LeastSquaresError(f"{name} has shape {array.shape}, but must have {' or '.join(map(str, shapes))}")
    if not np.isfinite(array).all():
        where = str(np.argwhere(~np.isfinite(array))[0].tolist()) if array.ndim else ""
        raise LeastSquaresError(f"{name}{where} is NaN or infinite")
    return array


def _root(name: str, value: ArrayLike, size: int, zeros: bool = False) -> np.ndarray:
    """L with L Lᵀ = value. A number or a vector stands for a diagonal, and then L is a vector too."""
    array = _array(name, value, (), (size,), (size, size))
    if array.ndim < 2:
        if np.any(array < 0 if zeros else array <= 0):
            raise LeastSquaresError(f"{name} must {'not be negative' if zeros else 'be positive'}")
        return np.sqrt(array) * np.ones(size)
    scale = np.sqrt(np.abs(np.diag(array)))
    if np.any(np.abs(array - array.T) > 1e-8 * np.outer(scale, scale)):
        raise LeastSquaresError(f"{name} is not symmetric")
    try:
        return np.linalg.cholesky(array)
    except np.linalg.LinAlgError:
        raise LeastSquaresError(f"{name} is not positive definite") from None


def _times(root: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.asarray(root @ rows if root.ndim == 2 else root[:, None] * rows)


def _over(root: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.linalg.solve(root, rows) if root.ndim == 2 else rows / root[:, None]


def _require_rank(triangle: np.ndarray) -> None:
    """`triangle` is R of H = Q R."""
    for j, size in enumerate(np.abs(triangle).max(axis=0)):
        if not abs(triangle[j, j]) > _DEPENDENT * size:
            cause = "a combination of the columns before it" if size else "zero in every row that has weight"
            raise UndeterminedError(f"parameter {j} is not determined: column {j} of the regressors is {cause}")


def estimate(
    H: ArrayLike, z: ArrayLike, *, weights: ArrayLike | None = None, noise: ArrayLike | None = None
) -> Estimate:
    """The x that minimises (z − H x)ᵀ W (z − H x), by Householder QR.

    `weights` is W and `noise` is R = cov(v): each a number, a diagonal or a matrix. With `noise` alone W = R⁻¹,
    which is the Markov estimate. Without `noise`, R is taken as W⁻¹ (Qin, Zhang and Wang, 2012).
    """
    H, z = _array("H", H), _array("z", z)
    if H.ndim != 2 or not H.shape[1]:
        raise LeastSquaresError(f"H has shape {H.shape}, but must be (rows, parameters)")
    count, n = H.shape
    if z.ndim not in (1, 2) or len(z) != count:
        raise LeastSquaresError(f"z has shape {z.shape}, but H has {count} rows: give ({count},) or ({count}, m)")
    rows, used = np.column_stack([H, z]), count
    noise_root = None if noise is None else _root("noise", noise, count)
    weight_root = None if weights is None else _root("weights", weights, count, zeros=True)
    if weight_root is not None:
        rows, used = _times(weight_root.T, rows), int(np.count_nonzero(weight_root)) if weight_root.ndim == 1 else count
    elif noise_root is not None:
        rows = _over(noise_root, rows)
    if used < n:
        raise UndeterminedError(f"{n} parameters need at least {n} rows that have weight, not {used}")
    Q, triangle = np.linalg.qr(rows[:, :n])
    _require_rank(triangle)
    x, spread = np.linalg.solve(triangle, Q.T @ rows[:, n:]), np.linalg.inv(triangle)
    if weight_root is not None and noise_root is not None:  # x = K z, so cov(x) = K R Kᵀ
        spread = spread @ _times(noise_root.T, _times(weight_root, Q)).T
    squares = np.sum((rows[:, n:] - rows[:, :n] @ x) ** 2, axis=0) / (used - n or np.nan)
    return Estimate(x.reshape(n, *z.shape[1:]), spread @ spread.T, squares.reshape(z.shape[1:]))


def _wide(values: np.ndarray) -> np.ndarray:
    return np.array([Decimal(value) for value in values.ravel().tolist()], dtype=object).reshape(values.shape)


class Recursive:
    """A row at a time, with the information as Uᵀ D U (Gentleman, 1973). It starts from none, so it is exact.

    Each update multiplies the weight of all before it by `forgetting`. `prior` is (x0, P0). The factor has 38
    digits, so that neither the order of the rows nor their number costs any of float64's.
    """

    def __init__(
        self,
        parameters: int,
        channels: int | None = None,
        *,
        forgetting: float = 1.0,
        prior: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        self._channels = () if channels is None else (channels,)
        for name, count in zip(("parameters", "channels"), (parameters, *self._channels), strict=False):
            if not isinstance(count, int | np.integer) or count < 1:
                raise LeastSquaresError(f"{name} must be a whole number of at least 1, not {count!r}")
        if not 0 < _array("forgetting", forgetting, ()) <= 1:
            raise LeastSquaresError(f"forgetting must be over 0 and at most 1, not {forgetting}")
        n, m = int(parameters), channels or 1
        self._n, self._forgetting, self._count = n, Decimal.from_float(float(forgetting)), Decimal(0)
        with localcontext(_WIDE):
            self._T, self._D, self._squares = _wide(np.eye(n, n + m)), _wide(np.zeros(n)), _wide(np.zeros(m))
            if prior is not None:
                if not isinstance(prior, tuple | list) or len(prior) != 2:
                    raise LeastSquaresError("prior must be a pair, (x0, P0)")
                x0 = _array("the prior's x0", prior[0], (n, *self._channels))
                for row in _wide(_over(_root("the prior's P0", prior[1], n), np.column_stack([np.eye(n), x0]))):
                    self._fold(row, Decimal(1))

    def _fold(self, row: np.ndarray, weight: Decimal) -> None:
        T, D = self._T, self._D
        self._count += int(weight > 0)
        for i in range(self._n):
            if weight and (lead := row[i]):
                total, old = D[i] + weight * lead * lead, T[i, i + 1 :].copy()
                cosine, D[i] = D[i] / total, total
                T[i, i + 1 :] = cosine * old + (weight * lead / total) * row[i + 1 :]
                row[i + 1 :] -= lead * old
                weight *= cosine
        self._squares += weight * row[self._n :] ** 2

    def update(self, h: ArrayLike, z: ArrayLike, weight: float = 1.0) -> None:
        """Take in z = h x + v, where var(v) = 1 / weight. A row that raises an error changes nothing."""
        row = np.append(_array("h", h, (self._n,)), _array("z", z, self._channels))
        if _array("weight", weight, ()) < 0:
            raise LeastSquaresError("weight must not be negative")
        with localcontext(_WIDE):
            self._D *= self._forgetting
            self._squares *= self._forgetting
            self._count *= self._forgetting
            self._fold(_wide(row), Decimal(float(weight)))

    def _triangle(self) -> np.ndarray:
        with localcontext(_WIDE):
            return np.array(np.sqrt(self._D)[:, None] * self._T[:, : self._n], dtype=float)

    @property
    def determined(self) -> bool:
        """Whether `estimate` has an answer."""
        try:
            _require_rank(self._triangle())
        except UndeterminedError:
            return False
        return True

    def estimate(self) -> Estimate:
        """What the batch estimate of all rows so far would be."""
        _require_rank(self._triangle())
        n = self._n
        with localcontext(_WIDE):
            solved = np.hstack([_wide(np.eye(n)), self._T[:, n:]])  # becomes [U⁻¹, x]
            for i in range(n - 2, -1, -1):
                solved[i] -= self._T[i, i + 1 : n] @ solved[i + 1 :]
            covariance = (solved[:, :n] / self._D) @ solved[:, :n].T
            freedom = float(self._count - n)
        variance = self._squares.astype(float) / (freedom if freedom > 0 else np.nan)
        x = solved[:, n:].astype(float).reshape(n, *self._channels)
        return Estimate(x, covariance.astype(float), variance.reshape(self._channels))
