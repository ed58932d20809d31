"""Compares spectra as the likelihood does (Whittle's form), which says how well the noises are determined."""

import numpy as np


class Spectra:
    """On frequencies that crowd around the modes of F, where a slow filter has all its detail."""

    def __init__(self, F: np.ndarray, rows: int) -> None:
        near = np.geomspace(np.pi / rows, 0.3, 60)
        modes = np.unique(np.abs(np.angle(np.linalg.eigvals(F))).round(9))[:, None]
        edges = np.concatenate([np.linspace(0, np.pi, 257), (modes + near).ravel(), (modes - near).ravel()])
        edges = np.unique(np.clip(edges, 0, np.pi))
        self._angles, self._weights = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / np.pi

    def _response(self, terms: np.ndarray) -> np.ndarray:
        return np.tensordot(np.exp(-1j * np.outer(self._angles, np.arange(len(terms)))), terms, 1)

    def of(self, lags: np.ndarray) -> np.ndarray:
        half = self._response(lags)
        return np.asarray(half + half.conj().swapaxes(1, 2) - lags[0])

    def whitener(self, lags: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(self.of(lags) / np.sqrt(np.outer(*[np.diag(lags[0])] * 2)))
        rows = vectors.conj().swapaxes(1, 2) / np.sqrt(np.maximum(values, 1e-16))[:, :, None]
        return np.asarray(rows / np.sqrt(np.diag(lags[0])))

    def relative(self, bases: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The spectrum of each of `bases`, in coordinates where that of `lags` is the identity."""
        whiten = self.whitener(lags)
        return np.array([whiten @ self.of(basis) @ whiten.conj().swapaxes(1, 2) for basis in bases])

    def divergence(self, relative: np.ndarray) -> float:
        """What a model with this relative spectrum loses in log likelihood per row."""
        values = np.linalg.eigvalsh(relative)
        return float(self._weights @ (np.log(values) + 1 / values - 1).sum(1)) / 2 if values.min() > 0 else np.inf

    def uncertainty(self, bases: np.ndarray, lags: np.ndarray, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Each unknown's sigma by the Fisher information, or NaN; and the combinations that change nothing."""
        flat = bases.reshape(len(bases), -1) / np.tile(np.sqrt(np.outer(*[np.diag(lags[0])] * 2)).ravel(), len(lags))
        slopes = (self.relative(bases, lags) * np.sqrt(self._weights * rows / 2)[:, None, None]).reshape(len(bases), -1)
        lengths = np.linalg.norm(slopes, axis=1)
        lengths[lengths == 0] = 1
        rank = np.linalg.matrix_rank(flat / (np.linalg.norm(flat, axis=1)[:, None] + 1e-300), tol=1e-11)
        vectors, sizes, _ = np.linalg.svd(np.hstack([slopes.real, slopes.imag]) / lengths[:, None], full_matrices=False)
        sigma = np.linalg.norm(vectors[:, :rank] / sizes[:rank], axis=1) / lengths
        free = np.where(np.abs(vectors[:, rank:]) > 1e-6, vectors[:, rank:], 0)
        return np.where(free.any(axis=1), np.nan, sigma), free.T / lengths
