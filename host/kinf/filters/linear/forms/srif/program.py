"""What the forms `information` and `limited` share: a system as `ukinf.kernels.linear.forms.srif` takes it."""

from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Field, Program, octets, reals, scratch
from kinf.base.system import System, ud_factors
from kinf.filters.common.information import RESOLUTION, UNKNOWN
from kinf.filters.linear.settings import FileFilterSection
from kinf_shared.layout import INPUT, OUTPUT, PARAMETER, STATE

_LEAST_VARIANCE = {"float32": 1e-26, "float64": 1e-196}  # 1 / ukinf.kernels.linear.forms.srif.SUREST
_SINGULAR = {"float32": 1e-5, "float64": 1e-10}  # an eigenvalue that counts as zero, beside 1


class Srif:
    """x' = F x + B u + Γ w and z = H [w, x] + v, where w has unit variance and v, of covariance R, is independent."""

    def __init__(self, system: System, settings: FileFilterSection) -> None:
        self.system, self.prior = system, settings.prior
        self.resolution, self._least = RESOLUTION[settings.precision], _LEAST_VARIANCE[settings.precision]
        U, D = ud_factors(system.process_noise)
        self.gamma = (U * np.sqrt(D))[:, D > 0]
        shared = (np.linalg.solve(U, system.G @ system.S)[D > 0] / np.sqrt(D[D > 0, None])).T
        self.H, self.R = np.hstack([shared, system.H]), system.R - shared @ shared.T
        self._check(settings)

    def _check(self, settings: FileFilterSection) -> None:
        system, zero, form = self.system, _SINGULAR[settings.precision], f"filter.form = {settings.form}"
        nearly = f"singular, or too nearly so for {settings.precision}"
        if np.abs(np.linalg.eigvals(system.F)).min() < np.sqrt(zero):
            raise KinfError(f"model.F is {nearly}, but {form} needs its inverse: use the form ud")
        sigma = np.sqrt(np.diag(system.R))
        if sigma.min() ** 2 < self._least or np.linalg.eigvalsh(system.R / np.outer(sigma, sigma))[0] < zero:
            raise KinfError(f"model.R is {nearly}, but {form} needs its inverse: every measurement needs some noise")
        if np.linalg.eigvalsh(self.R / np.outer(sigma, sigma))[0] < zero:
            raise KinfError(
                f"model.S leaves a measurement no noise apart from the process noise, but {form} needs some: "
                "use the form steady"
            )

    def steps_to_determine(self, needed_by: str) -> int:
        """The observability index: how many steps of measurements determine the state with no prior."""
        F, H = self.system.F, self.system.H / np.sqrt(np.diag(self.system.R))[:, None]
        # Powers of F - cI span what those of F do, and stay distinct when the step is short.
        shifted = F - np.eye(len(F)) * np.trace(F) / len(F)
        seen = H
        for steps in range(1, len(F) + 1):
            scaled = seen
            for axis in (1, 0, 1):
                sizes = np.linalg.norm(scaled, axis=axis, keepdims=True)
                scaled = scaled / np.where(sizes > 0, sizes, 1)
            if np.linalg.matrix_rank(scaled, tol=1e-12) == len(F):
                return steps
            seen = np.vstack([H, seen @ shifted])
        raise KinfError(f"{needed_by} needs the measurements alone to determine the state, but it is not observable")

    def start(self) -> tuple[np.ndarray, np.ndarray]:
        """T and D before the first step."""
        n, q = self.gamma.shape
        T, D = np.eye(q + n, q + n + 1), np.r_[np.ones(q), np.zeros(n)]
        if self.prior:
            U, variances = ud_factors(self.system.P0)
            T[q:, q:] = np.linalg.solve(U, np.column_stack([np.eye(n), self.system.x0]))
            D[q:] = 1 / np.maximum(variances, self._least)
        return T, D

    def program(self, module: str, own: list[Field], **options: Any) -> Program:
        system, (n, q), (m, k), p = self.system, self.gamma.shape, self.H.shape, self.system.B.shape[1]
        first, whitened = 0 if self.H[:, :q].any() else q, bool(np.tril(self.R, -1).any())
        back = np.eye(k + 1)
        back[q:k, :k] = np.linalg.solve(system.F, np.hstack([-self.gamma, np.eye(n)]))
        T, D = self.start()
        fields = [
            reals("z", INPUT, np.zeros(m)),
            reals("x", OUTPUT, system.x0),
            reals("sigma", OUTPUT, np.sqrt(np.diag(system.P0)) if self.prior else np.full(n, UNKNOWN)),
            octets("status", OUTPUT, np.zeros(m)),
            octets("determined", OUTPUT, self.prior),
            reals("T", STATE, T, "01"),
            reals("D", STATE, D),
            reals("carry", STATE, np.zeros((k, k + 1)), "0"),
            reals("back", PARAMETER, back, "01"),
            reals("H", PARAMETER, self.H, "01"),
            reals("R", PARAMETER, self.R, "0"),
            reals("resolution", PARAMETER, self.resolution),
            *(scratch("old_T", k - first, k + 1), scratch("old_D", k - first), scratch("row", k + 1)),
            *(scratch("equations", m, k + 1), scratch("r", m)),
        ]
        fields += [reals("u", INPUT, np.zeros(p)), reals("B", PARAMETER, system.B, "01")] if p else []
        fields += [scratch("C", m, m), scratch("Ur", m, m)] if whitened else []
        options |= {"noises": q, "first": first, "whitened": whitened, "controlled": p > 0}
        return Program(module, ("step", "predict", "update", "sigmas"), (*fields, *own), options)
