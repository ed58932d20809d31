"""Whether a stabilising gain exists, and which states stand in its way."""

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.system import System, root


def unreached(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the directions that B, A B, A² B, ... never reach."""
    lengths = np.linalg.norm(B, axis=0)
    rest, fresh = np.eye(len(A)), B[:, lengths > 0] / lengths[lengths > 0]
    while rest.size and fresh.size:
        vectors, sizes, _ = np.linalg.svd(rest.T @ fresh)
        rank = int(np.sum(sizes > 1e-13 * max(1, np.abs(fresh).max())))
        fresh, rest = A @ rest @ vectors[:, :rank], rest @ vectors[:, rank:]
    return rest


def _lasting(A: np.ndarray, basis: np.ndarray, outside_too: bool) -> np.ndarray:
    """For each state, its share in the modes of A within `basis` that lie on the unit circle, or outside it."""
    inner, share = basis.T @ A @ basis, np.zeros(len(A))
    for value in np.linalg.eigvals(inner):
        # A repeated eigenvalue is computed poorly, so ask whether its nearest point on the circle would do as one.
        point = value if outside_too and abs(value) > 1 else value / abs(value) if value else 1.0
        _, sizes, rows = np.linalg.svd(inner - point * np.eye(len(inner)))
        if abs(value) > 0.99:
            null = rows[sizes < 1e-12 * max(1, sizes[0])]
            share += np.linalg.norm(basis @ null.conj().T, axis=1)
    return share


def _named(system: System, share: np.ndarray) -> str:
    chosen = np.flatnonzero(share > 1e-6 * share.max())
    labels = [f"{system.states[k]} (number {k + 1} of {len(share)})" for k in chosen]
    return f"state {labels[0]}" if len(labels) == 1 else f"states {', '.join(labels)}"


def require_gain(system: System) -> None:
    hidden = _lasting(system.F, unreached(system.F.T, system.H.T), outside_too=True)
    if hidden.any():
        raise KinfError(
            f"no stabilising gain exists: {_named(system, hidden)} is not detectable. No measurement sees it, and its "
            "error does not decay. Measure it (model.H), or take it out of the model"
        )
    explained = system.S @ np.linalg.inv(system.R)
    F, Q = system.F - system.G @ explained @ system.H, system.Q - explained @ system.S.T
    real = np.diag(Q) > 1e-13 * np.diag(system.Q)
    sources = root(Q * np.outer(real, real))
    scale = np.sqrt(np.where(real, np.diag(Q), 1))[:, None]
    sources = sources[:, np.linalg.norm(sources / scale, axis=0) > 1e-7]
    quiet = _lasting(F.T, unreached(F, system.G @ sources), outside_too=False)
    if quiet.any():
        raise KinfError(
            f"no stabilising gain exists: {_named(system, quiet)} gets no process noise and does not decay, so its "
            "gain falls to zero. Give it some noise (model.Q), or use filter.form = ud"
        )
