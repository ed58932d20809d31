"""The keys of the preset `parity`, and their defaults."""

from typing import Annotated, Literal

from pydantic import Field as Key

from kinf.files.document import Section
from kinf.filters.common.faults import FaultsSection
from kinf.filters.common.model import FilterSection, ModelFile

_S, _C = 0.525731112119, 0.850650808352
_DODECAHEDRON = [[_S, 0, _C], [-_S, 0, _C], [_C, _S, 0], [_C, -_S, 0], [0, _C, _S], [0, _C, -_S]]


class Sensors(Section):
    axes: list[Annotated[list[float], Key(min_length=3, max_length=3)]] = Key(
        _DODECAHEDRON, min_length=4, max_length=16
    )
    sigma: float = Key(0.01, ge=1e-12, le=1e6)


class ParityFile(ModelFile):
    preset: Literal["parity"]
    model: Sensors = Sensors()
    filter: FilterSection = FilterSection()
    faults: FaultsSection = FaultsSection()
