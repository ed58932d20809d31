"""The keys of the preset `least-squares`, and their defaults."""

from typing import Any, Literal

from pydantic import Field as Key

from kinf.files.document import Section
from kinf.filters.common.model import FilterSection, ModelFile
from kinf.filters.least_squares.reference import LARGEST


class LeastSquaresSection(Section):
    parameters: int = Key(2, ge=1, le=16)
    channels: int = Key(1, ge=1, le=8)
    forgetting: float = Key(1.0, ge=0.1, le=1)
    sigma: float = Key(1.0, ge=1 / LARGEST, le=LARGEST)
    dt: float = Key(0.01, gt=0)


class PriorSection(Section):
    x: Any = 0.0
    sigma: Any


class LeastSquaresFile(ModelFile):
    preset: Literal["least-squares"]
    filter: FilterSection = FilterSection()
    model: LeastSquaresSection = LeastSquaresSection()
    prior: PriorSection | None = None
