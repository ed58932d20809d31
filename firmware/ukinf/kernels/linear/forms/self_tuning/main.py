"""The self-tuning filter's routines: `ukinf.kernels.linear.steady`, with identification after each update."""

import math

from ulab import numpy as np

from kinf_shared.status import ACCEPTED, REFUSED
from ukinf.kernels.kernel import TINY, Workspace, routine
from ukinf.kernels.linear import dynamics, steady
from ukinf.kernels.linear.forms.self_tuning import gain, identify


def _adopt(f: Workspace) -> None:
    f.F[:, :] = f.new_F
    f.K[:, 0] = f.new_K
    f.J[:, 0] = f.new_Kp - np.dot(f.new_F, f.new_K)
    f.noises[:] = f.new_noises * f.variance
    f.Sigma[0, 0] = f.steady_variance[0] = f.innovation_variance[0] = f.variance


def _follow_covariance(f: Workspace) -> None:
    """One step of the error's own covariance, for the present gain and the estimated noises.

    An error in an unknown entry of F shifts the estimate in proportion to the state, so that is added.
    """
    n = len(f.x)
    predictor = np.dot(f.F, f.K) + f.J
    inputs = np.concatenate((f.G, -predictor), axis=1)
    joint = np.zeros((len(inputs[0]), len(inputs[0])))
    for at, (i, j) in enumerate(f.pairs):
        joint[i, j] = joint[j, i] = f.noises[at]
    loop, kept = f.F - np.dot(predictor, f.H), np.eye(n) - np.dot(f.K, f.H)
    f.P[:, :] = np.dot(np.dot(loop, f.P), loop.T) + np.dot(np.dot(inputs, joint), inputs.T)
    shifted = np.zeros(n)
    for j, (row, column) in enumerate(f.entries):
        f.sensitivity[j] = np.dot(loop, f.sensitivity[j]) + np.eye(n)[row] * f.x[column]
        shift = np.dot(kept, f.sensitivity[j])
        shifted = shifted + shift * shift * np.dot(f.theta_U[j] * f.theta_U[j], f.theta_D)
    for i in range(n):
        variance = np.dot(kept[i], np.dot(f.P, kept[i])) + f.K[i, 0] ** 2 * f.noises[-1] + shifted[i]
        f.sigma[i] = math.sqrt(max(variance, 1e-3 * f.K[i, 0] ** 2 * f.Sigma[0, 0], TINY))


def predict(f: Workspace) -> int:
    if not dynamics.usable(f):
        return REFUSED
    steady.predict(f)
    for k in range(len(f.u) if f.controlled else 0):
        identify.push(f.past[(k + 1) * (len(f.x) + 1) : (k + 2) * (len(f.x) + 1)], f.u[k])
    return ACCEPTED


@routine
def update(f: Workspace) -> int:
    """The gain changes only to one whose model is stable. Identification waits out a missing measurement."""
    n = len(f.x)
    status = steady.update(f)
    f.adopted = 0
    f.unbroken = min(f.unbroken + 1, n + 1) if status == ACCEPTED else 0
    identify.push(f.past[: n + 1], f.z[0] if status == ACCEPTED else 0.0)
    if f.unbroken > n:
        identify.learn(f)
        sensible = gain.propose(f)
        if sensible and f.age >= f.warm_up:
            _adopt(f)
            f.adopted = 1
    else:
        identify.push(f.residuals, f.innovation[0] if status == ACCEPTED else 0.0)
    _follow_covariance(f)
    return status


def step(f: Workspace) -> int:
    return dynamics.step(f, predict, update)


def sigmas(f: Workspace) -> None:
    """Each update brings them up to date."""
