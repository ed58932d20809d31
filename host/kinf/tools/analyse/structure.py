"""Observability, controllability and stability, by state name."""

from typing import Any

import numpy as np
from scipy import linalg

from kinf.base.system import System, root
from kinf.design.existence import unreached

CIRCLE = 1e-9  # an eigenvalue this near the unit circle is on it


def _modes(A: np.ndarray, basis: np.ndarray, beyond: float) -> np.ndarray:
    """The part of the invariant subspace `basis` whose eigenvalues have a modulus beyond this."""
    if not basis.size:
        return basis
    inner = basis.T @ A @ basis
    values = np.linalg.eigvals(inner)

    def chosen(value: complex) -> bool:
        """Rounding scatters a repeated eigenvalue about a mean that stays accurate."""
        near = values[np.abs(values - value) < 1e-4]
        mean = near.mean() if near.size else value
        repeated = linalg.svdvals(inner - mean * np.eye(len(inner)))[-1] < 1e-13 * max(1, np.abs(inner).max())
        return bool(abs(mean if repeated else value) > beyond)

    _, vectors, count = linalg.schur(inner, output="complex", sort=chosen)
    return np.asarray(basis @ vectors[:, :count])


def structure(system: System) -> dict[str, Any]:
    """Each list names the states that take part in a direction with that property."""

    def named(basis: np.ndarray) -> list[str]:
        return [name for name, row in zip(system.states, basis, strict=True) if np.linalg.norm(row) > 1e-7]

    F, whole = system.F, np.eye(len(system.F))
    hidden = unreached(F.T, system.H.T)
    # The roots of eigenvalues that are zero but for rounding are not noise.
    sigma, sources = np.sqrt(np.diag(system.Q)), root(system.Q)
    real = np.linalg.norm(sources / np.where(sigma > 0, sigma, 1)[:, None], axis=0) > 1e-7
    return {
        "observable_rank": len(F) - hidden.shape[1],
        "unobservable": named(hidden),
        "undetectable": named(_modes(F, hidden, 1 - CIRCLE)),
        "unreached_by_noise": named(unreached(F, system.G @ sources[:, real])),
        "unreached_by_inputs": named(unreached(F, system.B)) if system.B.size else None,
        "spectral_radius": float(np.abs(np.linalg.eigvals(F)).max()),
        "lasting": named(_modes(F, whole, 1 - CIRCLE)),
        "unstable": named(_modes(F, whole, 1 + CIRCLE)),
    }
