"""From a model file to the system that the board filters, and the fields that its options add to the program."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Field, Program, ints, octets, reals, scratch
from kinf.base.system import System, ud_factors
from kinf.filters.linear import combinations, ordering
from kinf.filters.linear.program import linear_program
from kinf.filters.linear.settings import LARGEST, FileFilterSection, LinearFile, costs, decays, system_of
from kinf_shared.layout import INPUT, OUTPUT, PARAMETER, STATE

_LARGEST_SCHEDULE = 4096  # numbers


@dataclass(frozen=True)
class Plan:
    settings: FileFilterSection
    own: int  # how many states the user named
    physical: System  # with coloured noises as states, unless they are differenced
    filtered: System  # with the states that correlated noise and smoothing add
    decay: np.ndarray | None  # of a differenced measurement noise
    regulator: np.ndarray | None
    limit: np.ndarray | None

    @property
    def rate(self) -> float:
        return 1 / (self.settings.memory or 100)

    def outlook(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For `ahead` steps on: Fᵏ, Fᵏ⁻¹, the effect of a held u, and the process noise that gathers."""
        system, n = self.filtered, len(self.filtered.F)
        power, before, driven, noise = np.eye(n), np.eye(n), 0 * system.B, np.zeros((n, n))
        for _ in range(self.settings.ahead or 0):
            driven, noise = driven + power @ system.B, noise + power @ system.process_noise @ power.T
            before, power = power, system.F @ power
        return power[: self.own], before[: self.own], driven[: self.own], noise[: self.own, : self.own]


def plan(file: LinearFile) -> Plan:
    system, settings = system_of(file.model), file.filter
    combinations.check(file, system)
    own, (w_decay, v_decay) = len(system.F), decays(file.model, system)
    differenced, factored = settings.colour == "difference", settings.form in ("ud", "sqrt")
    physical = filtered = system
    if w_decay is not None or v_decay is not None or (system.S.any() and factored) or settings.lag or settings.point:
        from kinf.filters.linear import augment  # it imports SciPy, which plain models do without

        physical = system if w_decay is None else augment.coloured_process(system, w_decay)
        physical = physical if v_decay is None or differenced else augment.coloured_measurement(physical, v_decay)
        filtered = augment.uncorrelated(physical) if system.S.any() and factored else physical
        copies = min(settings.lag or settings.point, LARGEST)
        suffixes = [f"_lag{k + 1}" if settings.lag else "_point" for k in range(copies)]
        filtered = augment.with_copies(filtered, own, suffixes, bool(settings.lag)) if copies else filtered
    if len(filtered.F) > LARGEST:
        raise KinfError(f"with what smoothing or coloured or correlated noise adds, there are over {LARGEST} states")
    if filtered.perfect and settings.gate:
        raise KinfError("filter.gate cannot be combined with a model.S that accounts for all of a measurement's noise")
    gain = limit = None
    if file.control:
        from kinf.design.regulator import regulator

        state_cost, input_cost, limit = costs(file.control, system)
        gain = regulator(physical, np.pad(state_cost, (0, len(physical.F) - own)), input_cost)
        gain = np.pad(gain, ((0, 0), (0, len(filtered.F) - len(physical.F))))
    return Plan(settings, own, physical, filtered, v_decay if differenced else None, gain, limit)


def _swap(program: Program, fields: list[Field], **options: Any) -> Program:
    """With these fields in place of those of the same names."""
    kept = [item for item in program.fields if item.name not in {new.name for new in fields}]
    return replace(program, fields=(*kept, *fields), options=program.options | options)


def _value(program: Program, name: str) -> np.ndarray:
    return next(item.value for item in program.fields if item.name == name)


def _adaptive(program: Program, plan: Plan) -> Program:
    fields, n = [reals("adapt_rate", PARAMETER, plan.rate)], len(plan.filtered.F)
    if "R" in plan.settings.adapt:
        fields += [reals("r", OUTPUT, _value(program, "r")), reals("nominal_r", PARAMETER, _value(program, "r"))]
    if "Q" in plan.settings.adapt:
        fields += [reals("Q_scale", OUTPUT, 1), reals("correction", STATE, np.zeros(n)), scratch("echo", n)]
        if {"Q", "dt"}.isdisjoint(plan.filtered.varying):
            fields += [reals("nominal_Dq", PARAMETER, _value(program, "Dq"), "0"), scratch("Dq", n)]
    return _swap(program, fields, adapt=tuple(sorted(set(plan.settings.adapt))))


def _scheduled(program: Program, plan: Plan) -> Program:
    from kinf.design import Gains, steady_state

    system, steps, (m, n) = plan.filtered, plan.settings.schedule or 0, plan.filtered.H.shape
    if (steps + 1) * (2 * n * m + m * m + n) > _LARGEST_SCHEDULE:
        raise KinfError(
            f"filter.schedule can hold at most {_LARGEST_SCHEDULE // (2 * n * m + m * m + n) - 1} steps of this model"
        )
    P, table = system.F @ system.P0 @ system.F.T + system.process_noise, []
    for k in range(steps + 1):
        gains = Gains.from_covariance(system, P) if k < steps else steady_state(system)
        parts = gains.Kf, gains.Kp - system.F @ gains.Kf, gains.innovation_cov, np.sqrt(np.abs(np.diag(gains.P_filt)))
        table.append(np.concatenate([part.ravel() for part in parts]))
        P = system.F @ P @ system.F.T + system.process_noise - gains.Kp @ gains.innovation_cov @ gains.Kp.T
    changing = {"K": (n, m), "J": (n, m), "Sigma": (m, m), "steady_sigma": n, "steady_variance": m}
    fields = [reals(name, STATE, np.zeros(shape), "0") for name, shape in changing.items()]
    return _swap(program, [*fields, reals("schedule", PARAMETER, table, "0"), ints("age", STATE, 0)], scheduled=True)


def _marked(program: Program, plan: Plan) -> Program:
    """F is linear in `mark`: at 1 the copies take the state's value, and at 0 they keep their own."""
    n, own = len(plan.filtered.F), plan.own
    change = np.zeros((n, n))
    change[-own:, :own], change[-own:, -own:] = np.eye(own), -np.eye(own)
    fields = [octets("mark", INPUT, 0), reals("F_terms", PARAMETER, np.vstack([plan.filtered.F, change]), "01")]
    return _swap(program, [*fields, scratch("F", n, n)], varying=("mark",), triangular=False)


def _with_outlook(program: Program, plan: Plan) -> Program:
    fields, system, own = [], plan.filtered, plan.own
    if plan.settings.ahead:
        power, before, driven, noise = plan.outlook()
        if plan.settings.form == "steady":
            from kinf.design import steady_state

            noise = noise + before @ (steady_state(system).P_pred - system.process_noise) @ before.T
        matrices = {"F_ahead": power, "noise_ahead": before} | ({"B_ahead": driven} if driven.size else {})
        fields += [reals(name, PARAMETER, matrix, "01") for name, matrix in matrices.items()]
        fields += [reals("variance_ahead", PARAMETER, np.diag(noise).clip(0))]
        fields += [reals(name, OUTPUT, np.zeros(own)) for name in ("ahead", "sigma_ahead")]
    if plan.regulator is not None:
        fields += [reals("L_control", PARAMETER, plan.regulator, "0"), reals("limit", PARAMETER, plan.limit)]
        fields += [reals("control", OUTPUT, np.zeros(len(plan.regulator)))]
    return _swap(program, fields, looks_ahead=bool(plan.settings.ahead), regulated=plan.regulator is not None)


def _differenced(system: System, decay: np.ndarray, settings: FileFilterSection) -> Program:
    Q, n = system.process_noise, len(system.F)
    H, R = system.H @ system.F - decay @ system.H, system.H @ Q @ system.H.T + system.R
    J = np.linalg.solve(R, system.H @ Q).T
    fields = [
        scratch("F", n, n),
        scratch("Uq", n, n),
        scratch("Dq", n),
        reals("previous", STATE, np.full(len(R), np.nan)),
    ]
    for case, F, noise in (("plain", system.F, Q), ("known", system.F - J @ H, Q - J @ R @ J.T)):
        factors = dict(zip(("F", "Uq", "Dq"), (F, *ud_factors(noise)), strict=True))
        fields += [reals(f"{name}_{case}", PARAMETER, value, "0") for name, value in factors.items()]
    matrices = {"decay": decay, "J": J} | ({"HB": system.H @ system.B} if system.B.size else {})
    fields += [reals(name, PARAMETER, value, "0") for name, value in matrices.items()]
    program = _swap(linear_program(replace(system, H=H, R=R), settings), fields, triangular=False)
    return replace(program, module="ukinf.kernels.linear.differenced", routines=("step", "sigmas"))


def _shared(program: Program, channels: int) -> Program:
    names = ("x", "z", "u", "sigma", "status", "innovation", "innovation_variance")
    fields = [replace(item, value=np.tile(item.value, channels)) for item in program.fields if item.name in names]
    return replace(_swap(program, fields, channels=channels), module="ukinf.kernels.linear.channels")


def _in_cheapest_order(plan: Plan) -> Program:
    """The user's order stays where the user writes F or H, or an option has vectors of its own."""
    system, settings = plan.filtered, plan.settings
    written = {"F", "H"} & set(system.varying)
    options = "Q" in settings.adapt, settings.channels > 1, settings.point, settings.ahead, plan.regulator is not None
    order = () if written or any(options) or settings.form == "steady" else ordering.cheapest(system)
    if not order:
        return linear_program(system, settings)
    fields = [reals("x", OUTPUT, system.x0), reals("sigma", OUTPUT, np.sqrt(np.diag(system.P0)))]
    fields.append(octets("order", STATE, order))  # so that a snapshot says what its factors mean
    return _swap(linear_program(system.reordered(order), settings), fields, state_order=order)


def program(plan: Plan) -> Program:
    settings = plan.settings
    if plan.decay is not None:
        return _differenced(plan.filtered, plan.decay, settings)
    result = _in_cheapest_order(plan)
    if settings.fading or "fading" in plan.filtered.varying:
        region = INPUT if "fading" in plan.filtered.varying else PARAMETER
        result = _swap(result, [reals("fading", region, settings.fading or 1)], fades=True)
    for wanted, extend in ((settings.adapt, _adaptive), (settings.schedule, _scheduled), (settings.point, _marked)):
        result = extend(result, plan) if wanted else result
    result = _with_outlook(result, plan)
    return _shared(result, settings.channels) if settings.channels > 1 else result
