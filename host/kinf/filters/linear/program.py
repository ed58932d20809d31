"""The fields and options with which `ukinf.kernels.linear.main` filters a given system."""

from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Field, Program, ints, octets, reals, scratch
from kinf.base.system import System, ud_factors
from kinf.filters.linear.settings import LinearFilterSection
from kinf_shared import limits
from kinf_shared.layout import INPUT, OUTPUT, PARAMETER, STATE


def _matrix(system: System, name: str) -> Field:
    if name in system.varying:
        return reals(name, INPUT, getattr(system, name))
    return reals(name, PARAMETER, getattr(system, name), "01")


def _dynamics(system: System, steady: bool, options: dict[str, Any]) -> list[Field]:
    n, p = system.B.shape
    fields = [reals("u", INPUT, np.zeros(p))] if p else []
    options.update(controlled=p > 0, substeps=False)
    if system.continuous and "dt" in system.varying:
        unit, F, B, Q = system.continuous.series()
        diagonal = np.diag(system.continuous.A)
        triangular = not np.tril(system.continuous.A, -1).any() and bool(np.all(np.abs(diagonal) * (unit or 1) < 1))
        options.update(substeps=unit is not None, triangular=triangular)
        fields += [reals("dt", INPUT, system.dt), reals("time_unit", PARAMETER, unit or 1)]
        fields += [reals("F_terms", PARAMETER, np.vstack(F), "01"), scratch("F", n, n)]
        fields += [reals("B_terms", PARAMETER, np.vstack(B), "0"), scratch("B", n, p)] if p else []
        return fields + ([] if steady else [reals("Q_terms", PARAMETER, np.vstack(Q), "0")])
    shaped = not np.tril(system.F, -1).any() and bool(np.all(np.abs(np.diag(system.F)) > 1e-3))
    options["triangular"] = shaped and "F" not in system.varying
    return fields + [_matrix(system, "F")] + ([_matrix(system, "B")] if p else [])


def _steady(system: System, precision: str, options: dict[str, Any]) -> list[Field]:
    from kinf import design

    gains = design.steady_state(system)
    if precision == "float32" and not gains.rounded().spectral_radius < 1:
        raise KinfError("the gain is stable, but not once it is rounded to float32: set filter.precision=float64")
    m, n = system.H.shape
    options["correlated"] = bool(system.S.any())
    fields = [
        reals("K", PARAMETER, gains.Kf, "0"),
        reals("Sigma", PARAMETER, gains.innovation_cov, "0"),
        reals("innovation_variance", OUTPUT, np.diag(gains.innovation_cov)),
        reals("sigma", OUTPUT, np.sqrt(np.diag(gains.P_filt))),
        reals("steady_variance", PARAMETER, np.diag(gains.innovation_cov)),
        reals("steady_sigma", PARAMETER, np.sqrt(np.diag(gains.P_filt))),
        *(scratch("C", m, m), scratch("filled", m), scratch("slope", m)),
    ]
    if options["correlated"]:
        fields += [reals("J", PARAMETER, gains.Kp - system.F @ gains.Kf, "0"), reals("noise", STATE, np.zeros(n))]
    return fields


def _process_noise(system: System) -> list[Field]:
    n = len(system.F)
    if {"Q", "dt"}.isdisjoint(system.varying):
        U, D = ud_factors(system.process_noise)
        return [reals("Uq", PARAMETER, U, "01"), reals("Dq", PARAMETER, D, "0")]
    given = [_matrix(system, "Q"), _matrix(system, "G")] if "Q" in system.varying else []
    return [*given, scratch("Uq", n, n), scratch("Dq", n)]


def _measurement_noise(system: System, options: dict[str, Any]) -> list[Field]:
    m, n = system.H.shape
    U, D = ud_factors(system.R[::-1, ::-1])
    L, r = np.tril(U[::-1, ::-1], -1), D[::-1]
    options["whitened"] = "R" in system.varying or bool(L.any())
    if not options["whitened"]:
        return [reals("r", PARAMETER, r)]
    work = [scratch("L_left", m, m), scratch("r_left", m), scratch("z_white", m), scratch("H_white", m, n)]
    if "R" in system.varying:
        return [_matrix(system, "R"), scratch("C", m, m), scratch("L", m, m), scratch("r", m), *work]
    return [reals("L", PARAMETER, L, "0"), reals("r", PARAMETER, r), *work]


def _factored(system: System, settings: LinearFilterSection, options: dict[str, Any]) -> list[Field]:
    assert not system.S.any(), "kinf.filters.linear.augment takes the correlation out first"
    m, n = system.H.shape
    least = limits.tiny(8 if settings.precision == "float64" else 4)
    for key, variances in (("Q", np.diag(system.process_noise)), ("R", np.diag(system.R))):
        if np.any((variances > 0) & (variances < 1e4 * least)):
            raise KinfError(
                f"model.{key} has a variance under {1e4 * least:g}, too small for {settings.precision}: rescale"
            )
    U, D = ud_factors(system.P0)
    D = np.maximum(D, least)
    options["potter"] = settings.update == "potter"
    if settings.form == "ud":
        covariance = [reals("U", STATE, U, "01"), reals("D", STATE, D)]
    else:
        covariance = [reals("S", STATE, U * np.sqrt(D), "0"), scratch("D", n)]
    return [
        *covariance,
        *_process_noise(system),
        *_measurement_noise(system, options),
        reals("carry", STATE, np.zeros(n), "0"),
        reals("innovation_variance", OUTPUT, np.zeros(m)),
        reals("sigma", OUTPUT, np.sqrt(np.diag(system.P0))),
        scratch("W", n, 2 * n),
        scratch("column", n),
    ]


def linear_program(system: System, settings: LinearFilterSection) -> Program:
    m, steady = len(system.H), settings.form == "steady"
    options: dict[str, Any] = {"form": settings.form, "varying": system.varying, "gated": settings.gate is not None}
    options |= dict.fromkeys(("correlated", "fades", "scheduled", "looks_ahead", "regulated"), False)
    options |= {"adapt": (), "state_order": ()}
    # Any less, and rounding would pass for information in a measurement that repeats another.
    system = system.with_some_noise({"float32": 1e-4, "float64": 1e-5}[settings.precision] * (3 if steady else 1))
    fields = [
        reals("z", INPUT, np.zeros(m)),
        reals("x", OUTPUT, system.x0),
        reals("innovation", OUTPUT, np.zeros(m)),
        octets("status", OUTPUT, np.zeros(m)),
        _matrix(system, "H"),
        *_dynamics(system, steady, options),
        *(_steady(system, settings.precision, options) if steady else _factored(system, settings, options)),
    ]
    if settings.gate is not None:
        fields += [reals("gate", PARAMETER, settings.gate**2), ints("patience", PARAMETER, settings.gate_recovery)]
        fields.append(ints("misses", STATE, np.zeros(m)))
    return Program("ukinf.kernels.linear.main", ("step", "predict", "update", "sigmas"), tuple(fields), options)
