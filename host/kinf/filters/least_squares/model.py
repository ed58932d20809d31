"""The preset `least-squares` as the rest of the host sees it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Program
from kinf.files.document import Document, validate
from kinf.files.table import TIME, Batch, Column, Table, require_csv
from kinf.filters.common.information import RESOLUTION
from kinf.filters.common.model import Columns, Model
from kinf.filters.least_squares.program import least_squares_program
from kinf.filters.least_squares.reference import LARGEST, LeastSquaresReference
from kinf.filters.least_squares.settings import LeastSquaresFile


def _spread(key: str, value: Any, n: int, m: int) -> np.ndarray:
    """An n × m matrix, from itself, from one number for each row, or from one for all."""
    cells = np.array(value, dtype=object)
    if cells.shape not in ((), (n,), (n, m)) or any(type(cell) not in (int, float) for cell in cells.flat):
        rows = f", or {n} rows of {m}" if m > 1 else ""
        raise KinfError(f"prior.{key} must be a number, or a list of {n} (model.parameters){rows}")
    if not all(abs(cell) <= LARGEST for cell in cells.flat):
        raise KinfError(f"prior.{key} must be finite, and at most {LARGEST:g} in size")
    return np.zeros((n, m)) + cells.astype(float).reshape(n if cells.ndim else 1, -1)


class LeastSquares(Model):
    def __init__(self, document: Document) -> None:
        self.settings = validate(LeastSquaresFile, document)
        model, prior = self.settings.model, self.settings.prior
        self._n, self._m = n, m = model.parameters, model.channels
        self._resolution = RESOLUTION[self.settings.filter.precision]
        self._x0, self._weights = np.zeros((n, m)), np.zeros(n)
        if prior:
            self._x0, ratio = _spread("x", prior.x, n, m), _spread("sigma", prior.sigma, n, 1)[:, 0] / model.sigma
            if not np.all((ratio >= 1 / LARGEST) & (ratio <= LARGEST)):
                raise KinfError(f"prior.sigma must be positive, and within a factor of {LARGEST:g} of model.sigma")
            self._weights = ratio**-2

    @property
    def period(self) -> float:
        return float(self.settings.model.dt)

    def program(self) -> Program:
        return least_squares_program(self.settings, self._x0, self._weights, self._resolution)

    def reference(self) -> LeastSquaresReference:
        model = self.settings.model
        return LeastSquaresReference(self._x0, self._weights, model.sigma, model.forgetting, self._resolution)

    def state_names(self) -> list[str]:
        return [f"x{i}_{j}" if self._m > 1 else f"x{i}" for i, j in np.ndindex(self._n, self._m)]

    def read(self, data: Path) -> Iterator[Batch]:
        vectors = {"h": [f"h{i}" for i in range(self._n)], "z": [f"z{j}" for j in range(self._m)]}
        names = vectors["h"] + vectors["z"]
        require_csv(data, "least-squares", names)
        beyond = {f"h{self._n}": "parameters", f"z{self._m}": "channels"}
        optional = [Column(name, required=False) for name in ("weight", *beyond)]
        table = Table(data, [TIME, *map(Column, names), *optional])
        for name, key in beyond.items():
            if name in table:
                raise KinfError(f"{data} has a column {name}, but model.{key} is {name[1:]}: raise it, or drop {name}")
        for rows in table.batches():
            table.require(rows, ~(rows["weight"] < 0), "weight is negative")
            batch = {"t": rows["t"], "weight": rows["weight"] if "weight" in table else np.ones(len(rows["t"]))}
            yield batch | {key: np.column_stack([rows[name] for name in group]) for key, group in vectors.items()}

    def example(self, steps: int, seed: int = 0) -> Batch:
        random, sigma = np.random.default_rng(seed), self.settings.model.sigma
        x = self._x0 + sigma * random.normal(size=self._x0.shape)
        h, weight = random.normal(size=(steps, self._n)), random.uniform(0.5, 2, steps)
        z = h @ x + sigma * random.normal(size=(steps, self._m)) / np.sqrt(weight)[:, None]
        return {"t": np.arange(steps) * self.period, "h": h, "z": z, "weight": weight}

    def estimates(self, outputs: Columns) -> list[tuple[str, np.ndarray]]:
        names = self.state_names() + [f"sigma_{name}" for name in self.state_names()]
        values = np.where(outputs["determined"][:, None], np.hstack([outputs["x"], outputs["sigma"]]), np.nan)
        return list(zip(names, values.T, strict=True))
