"""From the identified model to the noises and the gains, with no Riccati equation.

Both sides of  D ε = B w + A v  have the same autocorrelation, which is linear in Q, R and S. With
Mᵢ the impulse response of D / A, and σ² the variance of ε:

    H Fⁱ⁻¹ Kp = Mᵢ,    H Kf = 1 - R / σ²,    H Fⁱ Kf = Mᵢ - H Fⁱ⁻¹ G S / σ²
"""

from ulab import numpy as np

from ukinf.kernels.kernel import Workspace, routine
from ukinf.kernels.maths import ud

_VAGUE = 1e10  # a prior variance that leaves the solution alone, and settles what the equations do not


def _solve(rows: list, sides: list, scale: np.ndarray, start: list) -> list:
    """Least squares for each right-hand side, one row at a time, from a vague prior at `start`."""
    U, D = np.eye(len(scale)), scale * scale * _VAGUE
    for i, row in enumerate(rows):
        a = np.dot(row, U)
        gain = ud.bierman(U, D, a, D * a, 1.0, 1.0)[0]
        start = [x + gain * (side[i] - np.dot(row, x)) for x, side in zip(start, sides)]
    return start


def _lagged(a: np.ndarray, b: np.ndarray, lag: int) -> float:
    return np.dot(a[: len(a) - lag], b[lag:])


def _noises(f: Workspace, sources: list, d: np.ndarray) -> np.ndarray:
    """The unknown entries of cov(w, v) over σ², in the order of `f.pairs`."""
    rows: list = []
    for lag in range(len(d)):
        row = [
            _lagged(sources[i], sources[j], lag) + (i != j) * _lagged(sources[j], sources[i], lag) for i, j in f.pairs
        ]
        rows = rows + [np.array(row)]
    return _solve(rows, [[_lagged(d, d, lag) for lag in range(len(d))]], f.noise_scale, [f.noise_guess.copy()])[0]


@routine
def propose(f: Workspace) -> bool:
    """Fill `new_F`, `new_K`, `new_Kp` and `new_noises`. False if they make no sense."""
    n, k = len(f.x), f.unknowns
    weights = np.concatenate((np.ones(1), f.theta[:k])) if k else np.ones(1)
    polynomials, F = np.dot(weights, f.sources), f.new_F
    sources = [polynomials[at : at + n + 1] for at in range(0, len(polynomials), n + 1)]  # each w's, then v's: A
    a, d, last = sources[-1], np.concatenate((np.ones(1), f.stable_d)), len(sources) - 1
    F[:, :] = f.F
    for j, (row, column) in enumerate(f.entries):
        F[row, column] = f.theta[j]
    f.new_noises[:] = noises = _noises(f, sources, d)
    cross = np.zeros(n)
    for at, (i, j) in enumerate(f.pairs):
        cross = cross + f.G[:, i] * noises[at] if i < j == last else cross
    rows, responses, sides = [f.H[0].copy()], [1.0], [1 - noises[-1]]
    for i in range(1, n + 1):
        responses = responses + [d[i] - sum([a[j] * responses[i - j] for j in range(1, i + 1)])]
        sides = sides + [responses[i] - np.dot(rows[-1], cross)]
        rows = rows + [np.dot(rows[-1], F)]
    f.new_K[:], f.new_Kp[:] = _solve(rows[:n], [sides, responses[1:]], f.gain_scale, [np.zeros(n), np.zeros(n)])
    return 0 < noises[-1] <= 1 and np.dot(f.new_Kp, f.new_Kp) < 1e30
