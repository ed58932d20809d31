"""The groups and shares of a federated filter, checked, and its program."""

from dataclasses import replace

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Program, scratch
from kinf.base.system import System, least_eigenvalue
from kinf.filters.common import faults
from kinf.filters.linear.program import linear_program
from kinf.filters.linear.settings import FileFilterSection

MOST_GROUPS = 8


class Federation:
    def __init__(self, system: System, settings: FileFilterSection, tests: faults.FaultsSection | None) -> None:
        self.system, self.settings, self.tests, m = system, settings, tests, len(system.H)
        self.groups = [[j] for j in range(m)] if settings.groups is None else settings.groups
        if sorted(j for group in self.groups for j in group) != list(range(m)) or not all(self.groups):
            raise KinfError(f"filter.groups must hold each row of model.H, 0 to {m - 1}, once, and no empty group")
        if not 2 <= len(self.groups) <= MOST_GROUPS:
            raise KinfError(f"filter.groups must have 2 to {MOST_GROUPS} groups, not {len(self.groups)}")
        self.shares = np.array(
            [1 / len(self.groups)] * len(self.groups) if settings.shares is None else settings.shares
        )
        if len(self.shares) != len(self.groups) or not (
            self.shares.min() >= 1e-3 and abs(self.shares.sum() - 1) < 1e-3
        ):
            raise KinfError(f"filter.shares must be {len(self.groups)} numbers, each at least 0.001, that add up to 1")
        self.shares /= self.shares.sum()
        for name, P in (("model.P0", system.P0), ("F Fᵀ + Q", system.F @ system.F.T + system.process_noise)):
            if np.diag(P).min() <= 0 or least_eigenvalue(P) < 1e-9:
                raise KinfError(f"{name} is singular, but filter.form = federated fuses the inverses of covariances")
        for group in self.groups if tests else ():
            if np.linalg.matrix_rank(system.H[group]) < len(group):
                raise KinfError(f"filter.groups: rows {group} of model.H are dependent, so [faults] needs them apart")

    @property
    def sources(self) -> list[str]:
        return [f"group{s}" for s in range(len(self.groups))] if self.tests else []

    def program(self) -> Program:
        base, count, n = (
            linear_program(self.system, self.settings.model_copy(update={"form": "ud"})),
            len(self.groups),
            len(self.system.F),
        )
        start = {item.name: item.value for item in base.fields}
        fields = [item for item in base.fields if not item.name.startswith("innovation")]
        fields += faults.fusion_fields(self.shares, start["x"], start["U"], start["D"])
        fields += [scratch("h", n)]
        if self.tests:
            fields += faults.chi_square_fields(self.tests, count, max(map(len, self.groups)), n)
        options = {"groups": tuple(map(tuple, self.groups)), "reset": self.settings.reset, "watched": bool(self.tests)}
        return replace(
            base,
            module="ukinf.kernels.linear.forms.federated",
            routines=("step", "sigmas"),
            fields=tuple(fields),
            options=base.options | options | {"error_state": False},
        )
