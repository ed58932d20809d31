"""Information as Uᵀ D U, with U unit upper triangular: Givens rotations with no square root (Gentleman, 1973).

For n unknowns and m ≥ 1 right-hand sides, T = [U, B] is n × (n + m), and the estimate solves U X = B. Only what
lies right of T's diagonal is read or written. T = 0 and D = 0 is no knowledge at all, so no prior is needed.

`carry` has T's shape and starts at zero. It keeps what rounding took from T, and on its diagonal from D
(Kahan, 1965): without it, float32 stops learning after some millions of rows. Zero it if you rewrite T or D.
"""

from ulab import numpy as np

from ukinf.kernels.kernel import TINY

UNKNOWN = 2.0**100  # the sigma of an estimate that is not determined


def add_to_pivot(D: np.ndarray, carry: np.ndarray, i: int, amount: float) -> None:
    """D[i] += amount. The estimate stays as it is."""
    old, added = D[i], amount + carry[i, i]
    D[i] = total = old + added
    carry[i, i] = added - (total - old)


def fold(T: np.ndarray, D: np.ndarray, carry: np.ndarray, row: np.ndarray, weight: float) -> float:
    """Take in row = [h, z], for z = h X + v with var(v) = 1 / weight. A weight of zero adds nothing.

    `row` is overwritten, and ends in the innovations. Returns their weight: one over their variance, or zero if
    the row told of a direction that nothing had before.
    """
    for i in range(len(D)):
        lead, before = row[i], D[i]
        add_to_pivot(D, carry, i, weight * lead * lead)
        usable = D[i] > TINY
        inverse = 1 / D[i] if usable else 0.0
        cosine, sine = before * inverse if usable else 1.0, weight * lead * inverse
        old = T[i, i + 1 :].copy()
        rest = row[i + 1 :] - lead * old
        if cosine > 0.5:  # a small change, summed with its carry
            added = sine * rest + cosine * carry[i, i + 1 :]
            total = old + added
            T[i, i + 1 :] = total
            carry[i, i + 1 :] = added - (total - old)
        else:  # the row outweighs the past, and that sum would cancel
            T[i, i + 1 :] = cosine * old + sine * row[i + 1 :]
            carry[i, i + 1 :] = 0.0
        row[i + 1 :] = rest
        weight *= cosine
    return weight


def determined(T: np.ndarray, D: np.ndarray, resolution: float) -> bool:
    """Whether each pivot is over `resolution` times the squares that cancelled to leave it, whatever the units."""
    good, sizes = True, D.copy()
    for j in range(len(D)):
        for i in range(j):
            sizes[j] += sizes[i] * T[i, j] * T[i, j]
        good = good and D[j] > resolution * sizes[j] + TINY
    return good


def solve(T: np.ndarray, x: np.ndarray, side: int = 0) -> None:
    """x = U⁻¹ B[:, side], by back-substitution."""
    n = len(x)
    for i in range(n - 1, -1, -1):
        value = T[i, n + side]
        for j in range(i + 1, n):
            value -= T[i, j] * x[j]
        x[i] = value


def variances(T: np.ndarray, D: np.ndarray) -> np.ndarray:
    """The diagonal of P = U⁻¹ D⁻¹ U⁻ᵀ, for D > 0."""
    n = len(D)
    result, inverse = np.zeros(n), np.ones(n) / D
    for i in range(n):
        row = np.zeros(n)  # of U⁻¹
        row[i] = 1.0
        for j in range(i, n - 1):
            row[j + 1 :] = row[j + 1 :] - row[j] * T[j, j + 1 : n]
        result[i] = np.dot(row * inverse, row)
    return result
