"""Form `steady` with `filter.precision = "fixed"`."""

from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Program, ints, reals
from kinf.base.system import System
from kinf.design import steady_state
from kinf.design.scaling import HALF, TOP, scale
from kinf.filters.common.reference import Reference, Row
from kinf.filters.linear.program import linear_program
from kinf.filters.linear.reference import LinearReference
from kinf.filters.linear.settings import FileFilterSection, LinearFilterSection
from kinf_shared.layout import PARAMETER, STATE

_MOST_ERROR = 0.1  # sigmas
_FLOAT = LinearFilterSection(form="steady")
_IN_INTEGERS = ("F", "B", "H", "K")


class BoundedReference(LinearReference):
    """The float64 filter, to which a value beyond its bound is missing."""

    def __init__(self, system: System, bound: np.ndarray) -> None:
        super().__init__(system, _FLOAT)
        self._bounds = dict(zip("zu", np.split(bound, [len(system.H)]), strict=True))

    def step(self, row: Row) -> dict[str, Any]:
        kept = {k: np.where(np.abs(row[k]) <= bound, row[k], np.nan) for k, bound in self._bounds.items() if len(bound)}
        return super().step({**row, **kept})


def _bound(system: System, given: Any) -> np.ndarray:
    count, bound = len(system.H) + system.B.shape[1], np.array(given, dtype=float)
    if bound.shape not in ((), (count,)) or not np.all((bound >= 1e-15) & (bound <= 1e15)):
        raise KinfError(
            f"filter.bound must be one number from 1e-15 to 1e15, or a list of {count}: "
            "one for each measurement, and then for each input"
        )
    return np.broadcast_to(bound, count).astype(np.float32).astype(float)


class Form:
    def __init__(self, system: System, settings: FileFilterSection) -> None:
        self._system, self._bound = system, _bound(system, settings.bound)
        gains = steady_state(system)
        sigma = np.sqrt(np.abs(np.diag(gains.P_filt)))
        if not np.all(sigma > 1e-13):
            raise KinfError(
                f'{system.states[np.argmin(sigma)]} has a sigma of zero, which filter.precision = "fixed" cannot '
                "resolve: give it process noise, or use float32"
            )
        self._coupled = bool(np.triu(gains.innovation_cov, 1).any())
        self.scaling = scale(system, gains.Kf, sigma, self._bound)
        errors = self.scaling.error / sigma
        self.error = float(errors.max())  # sigmas
        if not self.error <= _MOST_ERROR:
            raise KinfError(
                f'with filter.precision = "fixed", rounding could move {system.states[np.argmax(errors)]} by '
                f"{self.error:.2g} sigmas, and {_MOST_ERROR} is allowed: lower filter.bound or model.x0, or use float32"
            )

    def program(self) -> Program:
        """The units are compiled in, so that new parameters cannot change what a running filter's counts mean."""
        scaling, coefficients = self.scaling, []

        def term(name: str, i: int, j: int) -> tuple[int, int]:
            value = getattr(scaling, name)[i, j]
            if name == "moves" and i == j and value == 1:
                return j, -1
            coefficients.append(round(value * TOP))
            return j, len(coefficients) - 1

        options: dict[str, Any] = {"coupled": self._coupled}
        for name in ("moves", "observes", "corrects"):
            columns = [np.flatnonzero(row).tolist() for row in getattr(scaling, name)]
            options[name] = tuple(tuple(term(name, i, j) for j in row) for i, row in enumerate(columns))
        options |= {name: tuple(getattr(scaling, name).tolist()) for name in ("x_unit", "z_unit", "u_unit")}
        upper, lower = np.divmod(coefficients or [0], 1 << HALF)
        plain = linear_program(self._system, _FLOAT)
        fields = (
            *(field for field in plain.fields if field.name not in _IN_INTEGERS),
            reals("bound", PARAMETER, self._bound),
            ints("upper", PARAMETER, upper),
            ints("lower", PARAMETER, lower),
            ints("counts", STATE, np.round(self._system.x0 / scaling.x_unit)),
            ints("y", STATE, np.zeros(len(self._system.H))),
        )
        return Program("ukinf.kernels.linear.forms.fixed", plain.routines, fields, plain.options | options)

    def reference(self) -> Reference:
        return BoundedReference(self._system, self._bound)
