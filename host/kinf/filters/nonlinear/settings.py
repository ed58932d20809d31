"""The keys of a model file that names a Python file, and the checks on them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from kinf.base.errors import KinfError
from kinf.base.system import System, least_eigenvalue
from kinf.files.document import Section, suggestion
from kinf.filters.common.model import FilterSection, ModelFile
from kinf.filters.linear.settings import Matrix, ModelSection, Names, names_of, system_of
from kinf.filters.nonlinear.graph import Graph

MOST_STATES = MOST_MEASUREMENTS = 16


class OwnSection(Section):
    python: str
    dt: float = Field(gt=0, le=1e6)
    G: Matrix = None
    Q: Matrix
    R: Matrix
    x0: Matrix
    P0: Matrix = None
    states: Names | None = None
    units: list[str] | None = None
    measurements: Names | None = None
    inputs: Names | None = None
    angles: list[str] = Field(default_factory=list)
    varying: list[Literal["dt"]] = Field(default_factory=list)


class OwnFilterSection(FilterSection):
    form: Literal["ekf", "ukf", "particle"] = "ekf"
    gate: float | None = Field(None, gt=0)
    gate_recovery: int = Field(10, ge=1, le=100_000_000)
    particles: int = Field(500, ge=8, le=4096)
    seed: int = Field(0, ge=0)


class NonlinearFile(ModelFile):
    model: OwnSection
    filter: OwnFilterSection = OwnFilterSection()
    parameters: dict[str, Matrix] = Field(default_factory=dict)
    graph: Graph | None = None  # written by the tracer, not by the user

    @property
    def preset(self) -> str:
        """What a command that refuses this model calls it."""
        return self.model.python


@dataclass(frozen=True)
class Problem:
    """A checked model. Of `system`, only the noises, the start and the names mean anything."""

    graph: Graph
    system: System
    filter: OwnFilterSection
    parameters: np.ndarray
    measurements: list[str]
    state_angles: list[int]
    measured_angles: list[int]


def shapes(settings: NonlinearFile) -> dict[str, list[int]]:
    return {name: list(np.shape(value)) for name, value in sorted(settings.parameters.items())}


def _graph(settings: NonlinearFile) -> Graph:
    graph, model = settings.graph, settings.model
    if graph is None:
        raise KinfError("model.python is run only when a model file names it, and this model holds no trace of it")
    for name in settings.parameters.keys() - graph.parameters.keys():
        hint = suggestion(name, graph.parameters) or f" (it has {', '.join(graph.parameters) or 'none'})"
        raise KinfError(f"parameters.{name} is not a parameter of this model{hint}")
    traced = {
        "model.python": graph.python == model.python,
        "the length of model.x0": graph.states == np.size(model.x0),
        "the length of model.inputs": graph.inputs == len(model.inputs or ()),
        "a parameter's length": graph.parameters == shapes(settings),
    }
    for what, same in traced.items():
        if not same:
            raise KinfError(f"{what} changes the filter's structure, not only its numbers: use `kinf flash`")
    if graph.states > MOST_STATES or len(graph.measure) > MOST_MEASUREMENTS:
        raise KinfError(f"an own model may have at most {MOST_STATES} states and {MOST_MEASUREMENTS} measurements")
    return graph


def problem(settings: NonlinearFile) -> Problem:
    graph, model = _graph(settings), settings.model
    n, m = graph.states, len(graph.measure)
    shared = model.model_dump(exclude={"python", "angles", "varying"}, exclude_none=True)
    section = ModelSection(F=np.eye(n).tolist(), H=np.zeros((m, n)).tolist(), **shared)
    try:
        system = system_of(section)
    except KinfError as error:
        text = str(error).replace("state of model.F", "entry of model.x0")
        raise KinfError(text.replace("row of model.H", "value that measure returns")) from None
    if np.diag(system.R).min() < 1e-26 or least_eigenvalue(system.R) < 1e-6:
        raise KinfError("model.R must be positive definite: give every measurement some noise of its own")
    if settings.filter.form == "particle" and np.any(np.diag(np.diag(system.R)) != system.R):
        raise KinfError("the particle form takes a diagonal model.R")
    if settings.filter.form == "particle" and settings.filter.gate:
        raise KinfError("filter.gate is for the ekf and ukf forms: a particle filter has no one innovation to test")
    measurements = names_of(section, "measurements", "z", m)
    if both := set(measurements) & set(model.inputs or ()):
        raise KinfError(f"model.measurements and model.inputs both name {both.pop()!r}")
    for name in model.angles:
        if name not in (known := system.states + measurements):
            raise KinfError(f"model.angles: {name!r} is not a state or a measurement ({', '.join(known)})")
    states, measured = (
        [k for k, name in enumerate(of) if name in model.angles] for of in (system.states, measurements)
    )
    values = np.concatenate([[], *(np.ravel(settings.parameters[name]) for name in shapes(settings))])
    return Problem(graph, system, settings.filter, values, measurements, states, measured)
