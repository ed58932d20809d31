"""Larger systems that a plain Kalman filter solves in place of a harder one. The added states come last."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov

from kinf.base.system import System, root


def _grown(
    system: System, names: list[str], P0: np.ndarray, x0: np.ndarray | None = None, **matrices: np.ndarray
) -> System:
    """What is not given gets zeros for the new states."""
    more = len(names)
    padded = {name: np.pad(getattr(system, name), ((0, more), (0, 0))) for name in ("B", "G")}
    padded |= {"H": np.pad(system.H, ((0, 0), (0, more))), "x0": np.pad(system.x0, (0, more)) if x0 is None else x0}
    changes = padded | matrices | {"P0": P0}
    changes.setdefault("S", np.zeros((changes["G"].shape[1], len(system.H))))
    return replace(system, states=system.states + names, continuous=None, **changes)  # type: ignore[arg-type]


def _settled(decay: np.ndarray, driving: np.ndarray) -> np.ndarray:
    """A coloured noise starts with its steady covariance, if it has one."""
    return (
        np.asarray(solve_discrete_lyapunov(decay, driving)) if np.abs(np.linalg.eigvals(decay)).max() < 1 else driving
    )


def coloured_process(system: System, decay: np.ndarray) -> System:
    """w' = decay w + white noise of covariance Q."""
    n, q = system.G.shape
    F, P0 = (
        np.block([[system.F, system.G], [np.zeros((q, n)), decay]]),
        block_diag(system.P0, _settled(decay, system.Q)),
    )
    return _grown(system, [f"noise_w{k}" for k in range(q)], P0, F=F, G=np.eye(n + q, q, -n))


def coloured_measurement(system: System, decay: np.ndarray) -> System:
    """v' = decay v + white noise of covariance R. Nothing white is left in z, so its measurements are perfect."""
    m, P0 = len(decay), block_diag(system.P0, _settled(decay, system.R))
    F, G, Q = block_diag(system.F, decay), block_diag(system.G, np.eye(m)), block_diag(system.Q, system.R)
    H = np.hstack([system.H, np.eye(m)])
    return _grown(system, [f"noise_v{k}" for k in range(m)], P0, F=F, G=G, Q=Q, H=H, R=np.zeros((m, m)))


def _rounded_off(difference: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """A covariance that was reached by subtraction, without the rounding noise where it should be zero."""
    kept = np.diag(difference) > 1e-12 * np.diag(whole)
    return np.asarray((difference + difference.T) / 2 * np.outer(kept, kept))


def uncorrelated(system: System) -> System:
    """What w and v have in common becomes states of unit variance, which are new at each step."""
    sources = root(system.Q)
    directions, sizes, rows = np.linalg.svd(np.linalg.pinv(sources, 1e-7) @ system.S, full_matrices=False)
    rank = int(np.sum(sizes > 1e-12 * sizes[0]))
    into_w, into_v, n = sources @ directions[:, :rank], rows[:rank].T * sizes[:rank], len(system.F)
    F = np.block([[system.F, system.G @ into_w], [np.zeros((rank, n + rank))]])
    Q = block_diag(_rounded_off(system.Q - into_w @ into_w.T, system.Q), np.eye(rank))
    G, H = block_diag(system.G, np.eye(rank)), np.hstack([system.H, into_v])
    R, P0 = _rounded_off(system.R - into_v @ into_v.T, system.R), block_diag(system.P0, np.eye(rank))
    return _grown(system, [f"noise_shared{k}" for k in range(rank)], P0, F=F, G=G, Q=Q, H=H, R=R)


def with_copies(system: System, count: int, suffixes: list[str], shifted: bool) -> System:
    """Copies of the first `count` states: each a step older than the last (fixed lag), or frozen (fixed point)."""
    n, more = len(system.F), count * len(suffixes)
    F = block_diag(system.F, np.eye(more, k=-count) if shifted else np.eye(more))
    F[n : n + count, :count] = np.eye(count) * shifted
    copying = np.vstack([np.eye(n), np.tile(np.eye(count, n), (len(suffixes), 1))])
    names = [name + suffix for suffix in suffixes for name in system.states[:count]]
    return _grown(system, names, copying @ system.P0 @ copying.T, copying @ system.x0, F=F, S=system.S)


def side_by_side(system: System, channels: int) -> System:
    names = [f"{name}_{c}" for c in range(channels) for name in system.states]
    keys = "F", "B", "G", "Q", "H", "R", "S", "P0"
    blocks: dict[str, Any] = {key: np.kron(np.eye(channels), getattr(system, key)) for key in keys}
    return replace(system, states=names, x0=np.tile(system.x0, channels), continuous=None, **blocks)
