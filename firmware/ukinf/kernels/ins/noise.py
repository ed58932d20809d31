"""Learns how noisy the receiver really is.

`noise` holds factors on the stated variances: of the horizontal and vertical position, then of the velocity. Each
follows its squared innovations. `troubles`, in the same order, count microseconds of fixes that did not fit, less half
the time of those that did.

A receiver's error in position is mostly slow, and no filter can average that away. So the states follow the
receiver's own wandering position, and its variances `slow` and `wild` are added to theirs for the user.
"""

from kinf_shared import judgement as j
from kinf_shared.status import ACCEPTED, GATED
from ukinf.kernels.kernel import Workspace, routine


def excess(f: Workspace, part: int) -> float:
    """Of the horizontal velocity's noise (0) or the vertical's."""
    return max(0.0, f.noise[2 + part] - j.USUAL_NOISE)


def interval(f: Workspace) -> float:
    return max(0.02, min(f.since_fix * 1e-6, 1.0))


@routine
def judge(f: Workspace, part: int, k: int, seconds: float) -> None:
    """Count the trouble of a part of the fix, and follow noise k by its innovations."""
    first = 3 * (part >> 1) + 2 * (part & 1)
    last = first + 1 if part & 1 == 0 and f.status[first + 1] <= GATED else first
    if f.status[first] <= GATED:
        square, of = (f.innovation[first] ** 2 + f.innovation[last] ** 2) / 2, k >> 1
        weighed = min(square * (j.CAUTION[1] if of else j.CAUTION[0]), j.NOISE_SQUARE)
        factor = f.noise[k] * (1 + min(seconds / j.NOISE_TIME, j.NOISE_STEP) * f.adapts * (weighed - 1))
        most = j.MOST_NOISE[1] if of else j.MOST_NOISE[0]
        f.noise[k] = max(j.LEAST_NOISE[1] if of else j.LEAST_NOISE[0], min(factor, most))
        fitted = f.status[first] == ACCEPTED and f.status[last] == ACCEPTED and (square < 4 or factor < most)
        microseconds = int(seconds * 1e3 + 0.4) * 1000
        f.troubles[part] = max(
            0, min(f.troubles[part] + (-(microseconds >> 1) if fitted else microseconds), 500_000_000)
        )


def stray(f: Workspace, k: int, checked: bool) -> None:
    """`straying`: the mean of `miss`. `checked` says that something else measures the velocity along this axis."""
    limit = 3 * f.held_sigma[k]
    f.straying[k] += (max(-limit, min(f.miss[k], limit)) - f.straying[k]) * (interval(f) / j.STRAY_TIME)
    f.checked[k] = 1.0 if checked else 0.0


def jump(f: Workspace, k: int) -> None:
    """The position is about to jump by `miss` to the fixes. Either may be right, so that counts as doubt."""
    f.wild[k] += min(f.miss[k] ** 2, (30 * f.held_sigma[k] * f.slow_share) ** 2)


@routine
def pass_time(f: Workspace, T: float) -> None:
    """`walks`: the variances that position and velocity gain. Where INS and receiver disagree, both share the blame."""
    for k in range(f.axes):
        white = f.held_sigma[k] ** 2 * f.noise[k >> 1] + 4 * f.least_sigma[0] ** 2
        strayed = max(0.0, f.straying[k] ** 2 - j.USUAL_STRAY * white) * f.adapts
        blame = excess(f, k >> 1) * f.held_sigma[3 + k] ** 2 * j.BLAME_VELOCITY
        f.walks[3 + k] = (blame + (1 - f.checked[k]) * strayed * j.BLAME_STRAY) * T
        f.walks[k] = 0.0
        if f.since_fix < j.FLOWING:
            usual = f.slow[k] * 2 * T / f.slow_time
            wildness = j.WALK_BY_EXCESS * excess(f, k >> 1) + f.checked[k] * j.WALK_BY_STRAY * min(
                strayed / white, 10.0
            )
            f.walks[k] = usual * (1 + wildness)
            f.wild[k] = (f.wild[k] + usual * wildness) * (j.WILD_TIME / (j.WILD_TIME + T))
        else:
            f.straying[k] *= 1 / (1 + T)
