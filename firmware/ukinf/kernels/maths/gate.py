"""Decides whether a measurement is used."""

from kinf_shared.status import ACCEPTED, GATED, INVALID
from ukinf.kernels.kernel import HUGE, Workspace


def judge(f: Workspace, j: int, innovation: float, variance: float) -> int:
    """Gate channel j on innovation² / variance.

    After `patience` rejections in a row it is the filter that is taken to be wrong: the gate opens,
    and closes again once as many innovations in a row have fallen inside it. While it is open,
    `misses` counts down from 2 * patience - 1.
    """
    square = innovation * innovation
    if not square <= HUGE:
        return INVALID
    if not f.gated:
        return ACCEPTED
    if square <= f.gate * variance:
        f.misses[j] = f.misses[j] - 1 if f.misses[j] > f.patience else 0
        return ACCEPTED
    if f.misses[j] >= f.patience:
        f.misses[j] = 2 * f.patience - 1
        return ACCEPTED
    f.misses[j] += 1
    return GATED


def verdict(f: Workspace) -> int:
    """A step's status, for a filter in which a missing measurement is nothing unusual."""
    gated = False
    for k in range(len(f.status)):
        gated = gated or f.status[k] == GATED
    return GATED if gated else ACCEPTED
