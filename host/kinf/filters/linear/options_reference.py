"""The float64 references of a linear model's options."""

import math
from typing import Any

import numpy as np

from kinf.filters.common.reference import Row
from kinf.filters.linear.augment import side_by_side
from kinf.filters.linear.options import Plan
from kinf.filters.linear.reference import LinearReference
from kinf_shared.status import ACCEPTED, INVALID


class OptionsReference(LinearReference):
    def __init__(self, plan: Plan) -> None:
        channels = plan.settings.channels
        super().__init__(side_by_side(plan.filtered, channels) if channels > 1 else plan.filtered, plan.settings)
        self._plan, self._outlook = plan, plan.outlook()
        self._R, self._scale, self._correction, self._age = self.system.R.copy(), 1.0, np.zeros(len(self.x)), 0
        self._scheduled_P = self.system.P0
        self._echo = np.zeros(len(self.x))
        self._outputs: dict[str, Any] = dict.fromkeys(("ahead", "sigma_ahead"), np.zeros(plan.own))
        self._outputs |= {} if plan.regulator is None else {"control": np.zeros(len(plan.regulator))}

    def resume(self, snapshot: Row) -> None:
        super().resume(snapshot)
        if self._plan.settings.channels > 1:
            self.P = np.kron(np.eye(self._plan.settings.channels), self.P)
        self._R = np.diag(snapshot["r"]) if "r" in snapshot else self._R
        self._scale, self._correction = snapshot.get("Q_scale", 1.0), snapshot.get("correction", self._correction)
        self._outputs = {name: snapshot.get(name, value) for name, value in self._outputs.items()}
        self._scheduled_P, self._age = self.system.P0, 0
        for _ in range(snapshot.get("age", 0)):
            self._advance_schedule()

    def usable(self, row: Row) -> bool:
        return super().usable(row) and ("fading" not in self.system.varying or bool(1 <= row["fading"] <= 1e6))

    def step(self, row: Row) -> dict[str, Any]:
        z = row["z"].reshape(self._plan.settings.channels, -1)
        z = np.where(np.isfinite(z).all(axis=0), z, np.nan).ravel()
        outputs = self.advance(row, z, row["R"] if "R" in self.system.varying else self._R)
        return outputs | self._outputs | {"r": np.diag(self._R).copy(), "Q_scale": self._scale}

    def _advance_schedule(self) -> np.ndarray:
        """The covariance that the stored gain of this step was made for: as if no measurement were ever missing."""
        system = self.system
        noise = np.zeros_like(system.F) if not self._age else self._cross
        P = system.F @ self._scheduled_P @ system.F.T + system.process_noise - noise
        inverse, GS = np.linalg.inv(system.H @ P @ system.H.T + system.R), system.G @ system.S
        self._scheduled_P, self._age = P - P @ system.H.T @ inverse @ system.H @ P, self._age + 1
        one_way = system.F @ P @ system.H.T @ inverse @ GS.T
        self._cross: np.ndarray = one_way + one_way.T + GS @ inverse @ GS.T
        return np.asarray(P)

    def _predict(self, row: Row, F: np.ndarray, Q: np.ndarray, u: np.ndarray) -> None:
        settings, own, self._u = self._plan.settings, self._plan.own, u
        if settings.point and row["mark"]:
            F = np.vstack([F[:-own], np.eye(own, len(F))])
        F, B, Q = self._transition(row, F, Q)
        self._propagate(F, B @ u, Q * self._scale)
        self.P = self.P * (row["fading"] if "fading" in self.system.varying else settings.fading or 1)
        self._echo = F @ self._correction

    def _update(self, z: np.ndarray, H: np.ndarray, R: np.ndarray, board: np.ndarray | None) -> np.ndarray:
        scheduled = self._age < (self._plan.settings.schedule or 0)
        self.P = self._advance_schedule() if scheduled else self.P
        before, y, spread = self.x, z - H @ self.x, H @ self.P @ H.T
        status = super()._update(z, H, R, board)
        self.P = self._scheduled_P if scheduled else self.P
        if self._plan.settings.adapt:
            self._adapt(np.flatnonzero(status == ACCEPTED), y, spread + R, H @ self._echo, R)
            self._correction = self.x - before
        self._look_ahead()
        return status

    def _adapt(self, used: np.ndarray, y: np.ndarray, covariance: np.ndarray, echo: np.ndarray, R: np.ndarray) -> None:
        """The board sees each innovation given those before it, which Cholesky factors give here."""
        rate, adapt, chosen = self._plan.rate, self._plan.settings.adapt, np.ix_(used, used)
        whole, own = np.linalg.cholesky(covariance[chosen]), np.linalg.cholesky(R[chosen])
        sigmas, noises = np.diag(whole), np.diag(own) ** 2
        scores, echoes = np.linalg.solve(whole, y[used]), np.linalg.solve(own, echo[used]) * np.diag(own)
        for j, score, variance, r, heard in zip(used, scores, sigmas**2, noises, echoes, strict=True):
            if "Q" in adapt:
                agreement = (
                    score * heard / math.sqrt(heard**2 + 0.1 * (variance - r) ** 2 / variance + 1e-30 / variance)
                )
                self._scale = float(np.clip(self._scale * (1 + rate * np.clip(agreement, -3, 3)), 1e-4, 1e8))
            if "R" in adapt:
                self._R[j, j] = max(r + rate * r * r / variance * (score**2 - 1), 1e-4 * self.system.R[j, j])

    def _look_ahead(self) -> None:
        plan, (power, before, driven, noise) = self._plan, self._outlook
        if plan.settings.ahead:
            covariance = power @ self.P @ power.T
            if self._steady:
                covariance = before @ (self._steady.P_pred - self.system.process_noise) @ before.T
            ahead = power @ self.x + driven @ self._u + before @ self._noise
            self._outputs |= {"ahead": ahead, "sigma_ahead": np.sqrt(np.abs(np.diag(covariance + noise)))}
        if plan.regulator is not None and plan.limit is not None:
            self._outputs["control"] = np.clip(-plan.regulator @ self.x, -plan.limit, plan.limit)


class DifferencedReference(LinearReference):
    """The Gaussian conditional of the new state, given the difference, in one step."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.filtered, plan.settings)
        self._decay, self._previous = plan.decay, np.full(len(plan.filtered.R), np.nan)

    def resume(self, snapshot: Row) -> None:
        super().resume(snapshot)
        self._previous = snapshot["previous"]

    def step(self, row: Row) -> dict[str, Any]:
        system, status = self.system, INVALID
        u = row["u"] if system.B.size else np.zeros(0)
        if np.isfinite(u).all():
            F, H, Q, echo = system.F, system.H, system.process_noise, self._decay @ system.H
            x, P, earlier = F @ self.x + system.B @ u, F @ self.P @ F.T + Q, H @ F - echo
            y = row["z"] - self._decay @ self._previous - (H @ x - echo @ self.x)
            if np.isfinite(y).all():
                cross, status = F @ self.P @ earlier.T + Q @ H.T, ACCEPTED
                gain = np.linalg.solve(earlier @ self.P @ earlier.T + H @ Q @ H.T + system.R, cross.T).T
                x, P = x + gain @ y, P - gain @ cross.T
            self.x, self.P, self._previous = x, (P + P.T) / 2, row["z"]
        return {"x": self.x, "sigma": np.sqrt(np.abs(np.diag(self.P))), "status": np.full(len(system.R), status)}
