"""The Rauch-Tung-Striebel smoother of a linear Gaussian chain, in square-root form.

Each predicted state is written x + U ξ, where ξ is white. One step's ξ and noises are turned, by an orthogonal
matrix, into a part that the measurement fixes, the next step's ξ, and a part that nothing later depends on.
The backward pass undoes those turns. So no covariance is inverted or subtracted, and any may be singular.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-13  # of a state's largest sigma: what a perfect measurement leaves of it


class Link(NamedTuple):
    """z = H x + V η, and then x' = F x + push + W η, for one white η."""

    z: np.ndarray
    H: np.ndarray
    V: np.ndarray
    F: np.ndarray
    push: np.ndarray
    W: np.ndarray


def _conditioned(D: np.ndarray, y: np.ndarray, scale: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The mean of a white vector given that D times it is y, and a basis of what stays free.

    `scale` is given if D may lack rank, and holds the size against which each row counts as zero.
    """
    if not len(y):
        return np.zeros(D.shape[1]), np.eye(D.shape[1])
    size = np.linalg.norm(D, axis=1) if scale is None else np.where(scale > 0, scale, 1)
    left, values, right = np.linalg.svd(D / size[:, None])
    rank = int(np.sum(values > (0 if scale is None else _ROUNDING)))
    return (y / size) @ left[:, :rank] / values[:rank] @ right[:rank], right[rank:].T


def smooth(x: np.ndarray, U: np.ndarray, links: Iterable[Link]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the sigmas of the state at each link. The first has the prior x, U Uᵀ."""
    n, steps, largest = len(x), [], np.zeros(len(x))
    for z, H, V, F, push, W in links:
        largest = np.maximum(largest, np.linalg.norm(U, axis=1))
        perfect = np.count_nonzero(V.any(axis=0)) < len(z)
        scale = np.abs(H) @ largest + np.linalg.norm(V, axis=1) if perfect else None
        mean, free = _conditioned(np.hstack([H @ U, V]), z - H @ x, scale)
        onward = np.hstack([F @ U, W])
        turn, triangle = np.linalg.qr((onward @ free).T, mode="complete")
        steps.append((x, U, mean[:n].copy(), free[:n] @ turn))
        x, U = F @ x + push + onward @ mean, triangle[:n].T.copy()
    means, sigmas = np.empty((2, len(steps), n))
    white, spread = np.zeros(n), np.eye(n)
    for k in reversed(range(len(steps))):
        x, U, mean, back = steps.pop()
        white = mean + back[:, :n] @ white
        spread = np.asarray(np.linalg.qr(np.hstack([back[:, :n] @ spread, back[:, n:]]).T, mode="r")).T
        means[k], sigmas[k] = x + U @ white, np.linalg.norm(U @ spread, axis=1)
    return means, sigmas
