"""Chooses the order in which a factored filter holds its states. The user sees only their own."""

import numpy as np

from kinf.base.system import System


def cheapest(system: System) -> tuple[int, ...]:
    """An order that makes F upper triangular, or nothing if there is none or the user's is as good.

    A measurement leaves alone the columns of U before the first state that it sees. With correlated noise it also
    sees what the earlier measurements do, so there the states of later measurements go first.
    """
    n = len(system.F)
    driven = (system.continuous.A if system.continuous else system.F) != 0
    np.fill_diagonal(driven, False)
    coupled = (np.diag(np.diag(system.R)) != system.R).any(axis=1) | ("R" in system.varying)
    seen = (system.H != 0) & coupled[:, None]
    first_seen = np.where(seen.any(axis=0), seen.argmax(axis=0), -1)
    order: list[int] = []
    waiting = list(range(n))
    while ready := [k for k in waiting if not driven[waiting, k].any()]:
        order.append(max(ready, key=lambda k: first_seen[k]))
        waiting.remove(order[-1])
    return () if waiting or order == list(range(n)) else tuple(order)
