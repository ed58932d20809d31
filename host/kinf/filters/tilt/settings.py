"""The keys of the preset `tilt`, and their defaults."""

from typing import Literal

from pydantic import Field as Key

from kinf.files.document import Section
from kinf.filters.common.inputs import RangeSection
from kinf.filters.common.model import FilterSection, ModelFile


class Imu(RangeSection):
    rate: float | None = Key(None, gt=0)


class TiltSection(Section):
    axis: Literal["roll", "pitch"] = "pitch"
    time: float = Key(1.0, ge=0.05, le=100)
    bias_time: float = Key(10.0, ge=0.05, le=1000)
    noise: float = Key(0.01, gt=0)


class TiltFile(ModelFile):
    preset: Literal["tilt"]
    filter: FilterSection = FilterSection()
    imu: Imu = Imu()
    tilt: TiltSection = TiltSection()
