"""The fields and options with which `ukinf.kernels.nonlinear` filters a given model."""

from typing import Any

import numpy as np

from kinf.base import firmware
from kinf.base.program import Field, Program, ints, octets, reals, scratch
from kinf.base.system import root, ud_factors
from kinf.filters.nonlinear import generate
from kinf.filters.nonlinear.settings import Problem
from kinf_shared import limits
from kinf_shared.layout import INPUT, OUTPUT, PARAMETER, STATE


def first_particles(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Draws from x0 and P0, and the seeds of the board's generator."""
    system, random = problem.system, np.random.default_rng(problem.filter.seed)
    draws = random.normal(size=(problem.filter.particles, len(system.x0)))
    return system.x0 + draws @ root(system.P0).T, random.integers(1, 31657, 3)


def _particle(problem: Problem) -> list[Field]:
    particles, seeds = first_particles(problem)
    count = len(particles)
    return [
        ints("count", PARAMETER, count),
        reals("r", PARAMETER, np.diag(problem.system.R)),
        octets("resampled", OUTPUT, 0),
        octets("ends", OUTPUT, np.zeros(count)),
        reals("particles", STATE, particles),
        reals("weights", STATE, np.full(count, 1 / count)),
        ints("seeds", STATE, seeds),
        scratch("spare", *particles.shape),
        scratch("scores", count),
    ]


def _kalman(problem: Problem, options: dict[str, Any]) -> list[Field]:
    system, settings = problem.system, problem.filter
    m, n = system.H.shape
    U, D = ud_factors(system.P0)
    reversed_L, reversed_r = ud_factors(system.R[::-1, ::-1])
    L, r = np.tril(reversed_L[::-1, ::-1], -1), reversed_r[::-1]
    whitened = settings.form == "ukf" or bool(L.any())
    options.update(form="ud", adapt=(), state_order=(), gated=settings.gate is not None, whitened=whitened)
    fields = [
        reals("innovation", OUTPUT, np.zeros(m)),
        reals("innovation_variance", OUTPUT, np.zeros(m)),
        reals("U", STATE, U, "01"),
        reals("D", STATE, np.maximum(D, limits.tiny(4))),
        reals("carry", STATE, np.zeros(n), "0"),
        *(scratch("F", n, n), scratch("H", m, n), scratch("W", n, 2 * n), scratch("column", n)),
    ]
    if whitened:
        fields += [scratch("L_left", m, m), scratch("r_left", m), scratch("z_white", m), scratch("H_white", m, n)]
    if settings.form == "ukf":
        fields += [reals("sensor_L", PARAMETER, L, "0"), reals("sensor_r", PARAMETER, r)]
        fields += [scratch("L", m, m), scratch("r", m), scratch("state_bends", n + 1, n), scratch("bends", n + 1, m)]
    else:
        fields += [reals("r", PARAMETER, r)] + ([reals("L", PARAMETER, L, "0")] if whitened else [])
    if settings.gate is not None:
        fields += [reals("gate", PARAMETER, settings.gate**2), ints("patience", PARAMETER, settings.gate_recovery)]
        fields.append(ints("misses", STATE, np.zeros(m)))
    return fields


def program(problem: Problem, varying_dt: bool) -> Program:
    system, graph, form = problem.system, problem.graph, problem.filter.form
    m, n = system.H.shape
    Uq, Dq = ud_factors(system.process_noise)
    options: dict[str, Any] = {
        "controlled": graph.inputs > 0,
        "state_angles": tuple(problem.state_angles),
        "measured_angles": tuple(problem.measured_angles),
    }
    fields = [
        reals("z", INPUT, np.zeros(m)),
        *([reals("u", INPUT, np.zeros(graph.inputs))] if graph.inputs else []),
        reals("dt", INPUT if varying_dt else PARAMETER, system.dt),
        reals("x", OUTPUT, system.x0),
        reals("sigma", OUTPUT, np.sqrt(np.diag(system.P0))),
        octets("status", OUTPUT, np.zeros(m)),
        *([reals("parameters", PARAMETER, problem.parameters)] if problem.parameters.size else []),
        reals("Uq", PARAMETER, Uq, "01"),
        reals("noise_density", PARAMETER, Dq / system.dt, "0"),
        *(scratch("Dq", n), scratch("point", n), scratch("moved", n), scratch("expected", m)),
        *(_particle(problem) if form == "particle" else _kalman(problem, options)),
    ]
    module = firmware.generated(generate.source(graph, form))
    return Program(module, ("step", "predict", "update", "sigmas"), tuple(fields), options)
