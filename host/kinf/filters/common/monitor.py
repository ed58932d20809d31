"""The residual and state tests, and the isolation that follows from them."""

import numpy as np

from kinf.filters.common.faults import FaultsSection
from kinf.filters.common.reference import Reference, Row, adopt, pseudo_inverse
from kinf_shared.faults import BY_RESIDUAL, BY_STATE, IN_USE, NEVER, UNHEARD

Equations = tuple[np.ndarray, np.ndarray, np.ndarray]  # H, the innovation, and the noise's variances


class Monitor:
    def __init__(self, owner: Reference, settings: FaultsSection, sources: int, states: int, parts: int = 1) -> None:
        self._follow, self._settings = owner.follow, settings
        self._thresholds = {k + 1: settings.thresholds(32, k + 1) for k in range(parts)}
        self.isolated, self.passes = np.zeros((2, sources), dtype=int)
        self.fault_score, self.silence = np.zeros((sources, 2)), np.full(sources, NEVER)
        self._d, self._T = np.zeros((parts, sources, states)), np.zeros((parts, sources, states, states))

    def resume(self, snapshot: Row) -> None:
        adopt(self, snapshot)
        self._d, self._T = snapshot["drift"].reshape(self._d.shape), snapshot["drift_covariance"].reshape(self._T.shape)

    def outputs(self) -> dict[str, np.ndarray]:
        return {"isolated": self.isolated.copy(), "fault_score": self.fault_score.copy()}

    def age(self, elapsed: int, limit: int) -> None:
        self.silence = np.minimum(self.silence + elapsed, NEVER)
        self.fault_score[self.silence >= limit] = UNHEARD
        if self.isolated[self.silence < limit].all():
            self.isolated[:] = self.passes[:] = 0

    def restart(self, s: int) -> None:
        self._d[:, s], self._T[:, s] = 0, 0

    def carry(self, s: int, F: np.ndarray) -> None:
        self._d[:, s], self._T[:, s] = self._d[:, s] @ F.T, F @ self._T[:, s] @ F.T
        if not abs(self._T[:, s].sum()) < 1e30:
            self.restart(s)

    def examine(self, s: int, P: np.ndarray, *parts: Equations) -> None:
        """The parts that have any rows are tested apart, and the worst counts."""
        present = {k: part for k, part in enumerate(parts) if len(part[0])}
        thresholds = self._thresholds[len(present)]
        scores = [self._statistics(k, s, P, *part) / thresholds[len(part[0]) - 1] for k, part in present.items()]
        self.fault_score[s], self.silence[s] = np.fmin(np.max(scores, axis=0), UNHEARD), 0

    def _statistics(self, k: int, s: int, P: np.ndarray, H: np.ndarray, y: np.ndarray, r: np.ndarray) -> np.ndarray:
        n, fade, S = self._d.shape[2], self._settings.fade, H @ P @ H.T + np.diag(r)
        K = np.linalg.solve(S, H @ P).T[:n]
        repeats = 2 * (self._settings.window - 1) if self.isolated[s] else 0  # of an error that is left uncorrected
        self._d[k, s] = fade * self._d[k, s] + K @ y
        self._T[k, s] = fade**2 * self._T[k, s] + K @ (S + repeats * H @ P @ H.T) @ K.T
        seen, covariance = H[:, :n] @ self._d[k, s], H[:, :n] @ self._T[k, s] @ H[:, :n].T
        return np.array([y @ np.linalg.solve(S, y), seen @ pseudo_inverse(covariance) @ seen])

    def decide(self, s: int, row: Row) -> None:
        """The board's scores say which tests it failed, and its verdict must follow from them."""
        board = row.get("fault_score", self.fault_score)
        jumped, drifted = (
            self._follow(int(own > 1), int(theirs > 1), own)
            for own, theirs in zip(self.fault_score[s], board[s], strict=True)
        )
        scores, verdict = self.fault_score.max(axis=1), self.isolated[s]
        rival = min((x for k, x in enumerate(scores) if k != s and not self.isolated[k]), default=np.inf)
        if verdict:
            self.passes[s] = 0 if jumped or drifted else self.passes[s] + 1
            verdict = IN_USE if self.passes[s] >= self._settings.window else verdict
        elif (jumped or drifted) and rival < scores[s]:
            verdict = BY_RESIDUAL if jumped else BY_STATE
        self.isolated[s] = self._follow(verdict, row["isolated"][s] if "isolated" in row else None, rival / scores[s])
        if not self.isolated[s]:
            self.passes[s] = 0
        elif jumped:
            self.restart(s)
