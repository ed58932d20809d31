"""The federated filter of a linear model."""

from typing import Any

import numpy as np

from kinf.filters.common.locals import Locals
from kinf.filters.common.monitor import Monitor
from kinf.filters.common.reference import LARGEST, Reference, Row, covariance_of
from kinf.filters.linear.forms.federated.program import Federation
from kinf_shared.status import ACCEPTED, GATED, INVALID


class FederatedReference(Reference):
    def __init__(self, form: Federation) -> None:
        super().__init__()
        self._form, system = form, form.system
        self._largest = LARGEST[form.settings.precision]
        self._monitor = Monitor(self, form.tests, len(form.groups), len(system.F)) if form.tests else None
        self.x, self.P, self._status = system.x0, system.P0, np.zeros(len(system.H), dtype=int)
        self._locals = Locals(form.shares, self.x, self.P)

    def resume(self, snapshot: Row) -> None:
        self.x, self.P = snapshot["x"], covariance_of(snapshot)
        self._locals.resume(snapshot)
        self._status = snapshot["status"]
        if self._monitor:
            self._monitor.resume(snapshot)

    def step(self, row: Row) -> dict[str, Any]:
        u = row["u"] if self._form.system.B.size else np.zeros(0)
        if abs(u.sum()) <= self._largest:
            self._advance(row, u)
        outputs = {"x": self.x, "sigma": np.sqrt(np.diag(self.P)), "status": self._status}
        return outputs | (self._monitor.outputs() if self._monitor else {})

    def _advance(self, row: Row, u: np.ndarray) -> None:
        form, system, monitor, z = self._form, self._form.system, self._monitor, row["z"]
        self._status = np.where(z**2 <= self._largest, ACCEPTED, INVALID)
        present = [[j for j in group if self._status[j] == ACCEPTED] for group in form.groups]
        x, P = system.F @ self.x + system.B @ u, system.F @ self.P @ system.F.T + system.process_noise
        local = self._locals
        if monitor and form.tests:
            monitor.age(1, form.tests.window)
        local.propagate(system.F, system.process_noise, system.B @ u)
        for s, rows in enumerate(present):
            if monitor:
                monitor.carry(s, system.F)
            if monitor and rows:
                H = system.H[rows]
                monitor.examine(s, P, (H, z[rows] - H @ x, np.diag(system.R)[rows]))
        for s, rows in enumerate(present):
            if monitor and rows:
                before = monitor.isolated[s]
                monitor.decide(s, row)
                if monitor.isolated[s] and not before and not form.settings.reset:
                    local.tainted.add(s)
            if monitor and monitor.isolated[s]:
                self._status[rows] = GATED
            elif rows:
                local.update(s, system.H[rows], z[rows], system.R[np.ix_(rows, rows)])
        self.x, self.P = local.fuse()
        if form.settings.reset or (monitor and monitor.isolated.any()):
            local.reset(self.x, self.P)
