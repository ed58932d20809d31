"""Takes a source out of use when it fails a test, and back once it has passed `probation` in a row."""

from kinf_shared.faults import BY_RESIDUAL, BY_STATE, IN_USE, NEVER, UNHEARD
from ukinf.kernels.common import chi_square
from ukinf.kernels.kernel import Workspace, routine


def serve(f: Workspace, s: int, passed: bool) -> None:
    """Count one test of an isolated source."""
    f.passes[s] = f.passes[s] + 1 if passed else 0
    if f.passes[s] >= f.probation:
        f.isolated[s] = IN_USE
        f.passes[s] = 0


def age(f: Workspace, elapsed: int, limit: int) -> None:
    """A source that has been silent for `limit` speaks against no other. With none left, the isolated return."""
    alive = False
    for s in range(len(f.isolated)):
        f.silence[s] = min(f.silence[s] + elapsed, NEVER)
        if f.silence[s] >= limit:
            f.fault_score[s] = UNHEARD
        alive = alive or (f.silence[s] < limit and not f.isolated[s])
    if not alive:
        for s in range(len(f.isolated)):
            f.isolated[s] = IN_USE
            f.passes[s] = 0


def _score(f: Workspace, s: int) -> float:
    return max(f.fault_score[s, 0], f.fault_score[s, 1])


@routine
def decide(f: Workspace, s: int) -> None:
    """The source that fits best stays in use: if all fail, it is more likely the filter that is wrong."""
    score, bettered = _score(f, s), False
    for other in range(len(f.isolated)):
        bettered = bettered or (f.isolated[other] == IN_USE and _score(f, other) < score)
    if f.isolated[s]:
        serve(f, s, score <= 1)
    elif score > 1 and bettered:
        f.isolated[s] = BY_RESIDUAL if f.fault_score[s, 0] > 1 else BY_STATE
    if f.isolated[s] and f.fault_score[s, 0] > 1:  # or the jump would fail the state test long after it has gone
        for k in range(len(f.drift) // len(f.isolated)):
            chi_square.restart(f, s + k * len(f.isolated))
