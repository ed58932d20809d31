"""Carlson's local filters as the textbook has them: each on Q / β, fused by their inverse covariances."""

import numpy as np

from kinf.filters.common.reference import Row, joseph


class Locals:
    def __init__(self, shares: np.ndarray, x: np.ndarray, P: np.ndarray) -> None:
        self.shares = shares
        self.tainted: set[int] = set()  # left out of the next fusion
        self.reset(x, P)

    def reset(self, x: np.ndarray, P: np.ndarray) -> None:
        self.x, self.P = [x for _ in self.shares], [P / share for share in self.shares]

    def resume(self, snapshot: Row, first: int = 0) -> None:
        n = len(self.x[0])
        U, D = snapshot["local_U"].reshape(-1, n, n), snapshot["local_D"]
        self.P = [U[s] * D[s] @ U[s].T / share for s, share in enumerate(self.shares, first)]
        self.x = list(snapshot["local_x"][first : first + len(self.shares)])

    def propagate(self, F: np.ndarray, Q: np.ndarray, push: np.ndarray | float = 0.0) -> None:
        self.x = [F @ x + push for x in self.x]
        self.P = [F @ P @ F.T + Q / share for P, share in zip(self.P, self.shares, strict=True)]

    def widen(self, state: int, variance: float) -> None:
        for P, share in zip(self.P, self.shares, strict=True):
            P[state, state] += variance / share

    def update(self, s: int, H: np.ndarray, z: np.ndarray, R: np.ndarray) -> None:
        K, self.P[s] = joseph(self.P[s], H, R)
        self.x[s] = self.x[s] + K @ (z - H @ self.x[s])

    def fuse(self) -> tuple[np.ndarray, np.ndarray]:
        information = {s: _inverse(P) for s, P in enumerate(self.P) if s not in self.tainted}
        P, origin = _inverse(np.sum(list(information.values()), axis=0)), self.x[min(information)]
        self.tainted.clear()
        return origin + P @ np.sum([Y @ (self.x[s] - origin) for s, Y in information.items()], axis=0), P


def _inverse(P: np.ndarray) -> np.ndarray:
    """Scaled first, so that units do not matter."""
    scale = np.sqrt(np.outer(np.diag(P), np.diag(P)))
    inverse = np.linalg.inv(P / scale) / scale
    return np.asarray((inverse + inverse.T) / 2)
