"""Extended recursive least squares for the innovation model  A(θ) z = C(θ) u + D ε.

`theta` holds the unknown entries of F, then D's coefficients. Each row of `terms` holds A and the C of
each input, from lag 0 on: first for θ = 0, then what each unknown adds. The regressors pass through
1 / D, which makes it converge where the plain form needs 1 / D - 1/2 to be positive real (Ljung, 1987).
"""

from ulab import numpy as np

from ukinf.kernels.kernel import TINY, Workspace, routine
from ukinf.kernels.maths import ud


def push(history: np.ndarray, value: float) -> None:
    if len(history) > 1:
        history[1:] = history[:-1].copy()
    history[0] = value


def is_stable(d: np.ndarray) -> bool:
    """Whether 1 + d₁ q⁻¹ + … has all its roots inside the circle, by stepping its order down (Schur and Cohn)."""
    d, stable = d.copy(), True
    for order in range(len(d) - 1, -1, -1):
        stable = stable and abs(d[order]) < 0.9999
        k = d[order] if stable else 0.0
        if order:
            d[:order] = (d[:order] - d[order - 1 :: -1] * k) * (1 / (1 - k * k))
    return stable


@routine
def learn(f: Workspace) -> None:
    n, k = len(f.residuals), f.unknowns
    sums = np.dot(f.terms, f.past)
    regressors = np.concatenate((-sums[1:], f.residuals)) if k else f.residuals.copy()
    filtered = regressors - np.dot(f.stable_d, f.filtered)
    for lag in range(n - 1, 0, -1):
        f.filtered[lag] = f.filtered[lag - 1]
    f.filtered[0] = filtered
    # Memory grows with age, so that the errors of the first, wrong residuals fade.
    f.age = min(f.age + 1, 2 * f.memory)
    share = 1 / min(10 + f.age * 0.5, float(f.memory))
    error = sums[0] - np.dot(regressors, f.theta)
    f.variance += (error * error + TINY - f.variance) * (share if f.age > 10 else 1 / f.age)
    for j in range(k + n):
        f.theta_D[j] = min(f.theta_D[j] * (1 + share), f.first_D[j])
    a = np.dot(filtered, f.theta_U)
    f.theta[:] = f.theta + ud.bierman(f.theta_U, f.theta_D, a, f.theta_D * a, f.variance, error)[0]
    if is_stable(f.theta[k:]):
        f.stable_d[:] = f.theta[k:]
    else:  # the residuals would run away
        f.theta[k:] = f.stable_d
    push(f.residuals, sums[0] - np.dot(regressors, f.theta))
