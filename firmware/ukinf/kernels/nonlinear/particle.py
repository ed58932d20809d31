"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993), with systematic resampling (Kitagawa, 1996).

`f.count` is a field and not an option, so that the loops over the particles stay loops.
"""

import math

from ulab import numpy as np

from kinf_shared.status import ACCEPTED, INVALID, REFUSED
from ukinf.kernels.kernel import HUGE, Workspace, routine
from ukinf.kernels.linear.dynamics import finite
from ukinf.kernels.nonlinear import draws, process
from ukinf.kernels.nonlinear.functions import wrapped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_LEAST_WEIGHT = 1e-30


@routine
def _average(f: Workspace) -> None:
    """x = the weighted mean, summed about the last one to spare float32. An angle's is the mean direction."""
    f.point[:] = 0.0
    f.moved[:] = 0.0
    for i in range(f.count):
        offset = f.particles[i] - f.x
        for k in f.state_angles:
            f.moved[k] = f.moved[k] + f.weights[i] * math.cos(offset[k])
            offset[k] = math.sin(offset[k])
        f.point[:] = f.point + offset * f.weights[i]
    for k in f.state_angles:
        f.point[k] = math.atan2(f.point[k], f.moved[k])
    f.x[:] = wrapped(f.x + f.point, f.state_angles)


def sigmas(f: Workspace) -> None:
    f.sigma[:] = 0.0
    for i in range(f.count):
        offset = wrapped(f.particles[i] - f.x, f.state_angles)
        f.sigma[:] = f.sigma + offset * offset * f.weights[i]
    f.sigma[:] = np.sqrt(f.sigma)


def _resample(f: Workspace) -> None:
    """Particle i fills the places up to ⌊N (w₀ + … + wᵢ) + u⌋.

    The last byte of each such end goes into `ends`, from which the reference can tell how rounding fell.
    """
    reach, filled = draws.uniform(f), 0
    carry = 0.0  # what rounding took from the sum (Kahan, 1965)
    for i in range(f.count):
        f.spare[i] = f.particles[i]
    for i in range(f.count):
        share = f.weights[i] * f.count - carry
        total = reach + share
        carry = (total - reach) - share
        reach = total
        end = f.count if i == f.count - 1 else min(int(reach), f.count)
        f.ends[i] = end & 255
        while filled < end:
            f.particles[filled] = f.spare[i]
            filled += 1
    for i in range(f.count):
        f.weights[i] = 1 / f.count


def _thin(f: Workspace) -> bool:
    """Whether the effective number of particles, 1 / Σ w², is under half of them."""
    squares = 0.0
    for i in range(f.count):
        squares += f.weights[i] * f.weights[i]
    return squares * f.count > 2


def predict(f: Workspace, move: "Callable") -> int:
    """A particle for which the model has no value takes the noise alone."""
    f.resampled = 0
    if not process.prepare(f):
        return REFUSED
    if _thin(f):
        f.resampled = 1
        _resample(f)
    f.Dq[:] = np.sqrt(f.Dq)
    for i in range(f.count):
        f.point[:] = f.particles[i]
        move(f)
        if finite(f.moved):
            f.point[:] = f.moved
        for k in range(len(f.x)):
            f.moved[k] = draws.normal(f)
        f.particles[i] = wrapped(f.point + np.dot(f.Uq, f.moved * f.Dq), f.state_angles)
    _average(f)
    return ACCEPTED


def _score(f: Workspace, sense: "Callable") -> float:
    """Each particle's log weight, given the measurements that are present. Returns the highest."""
    best = -HUGE
    for i in range(f.count):
        f.point[:] = f.particles[i]
        sense(f)
        y = wrapped(f.z - f.expected, f.measured_angles)
        score = math.log(f.weights[i] + _LEAST_WEIGHT)
        for j in range(len(f.z)):
            score -= 0.5 * y[j] * y[j] / f.r[j] if f.status[j] == ACCEPTED else 0.0
        f.scores[i] = score if score > -HUGE else -HUGE
        best = max(best, f.scores[i])
    return best


def update(f: Workspace, sense: "Callable") -> int:
    worst, present = ACCEPTED, False
    for j in range(len(f.z)):
        valid = f.z[j] * f.z[j] <= HUGE
        f.status[j] = ACCEPTED if valid else INVALID
        worst, present = worst | f.status[j], present or valid
    if not present:
        return INVALID
    best = _score(f, sense)
    if not best > -HUGE:  # the model has a value for no particle
        for j in range(len(f.z)):
            f.status[j] = INVALID
        return INVALID
    total = 0.0
    for i in range(f.count):
        f.weights[i] = math.exp(f.scores[i] - best)
        total += f.weights[i]
    for i in range(f.count):
        f.weights[i] = f.weights[i] / total
    _average(f)
    return worst
