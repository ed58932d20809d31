"""The keys of the preset `track`, and their defaults."""

from typing import Literal

from pydantic import Field as Key

from kinf.files.document import Section
from kinf.filters.common.inputs import GnssSection
from kinf.filters.common.model import ModelFile
from kinf.filters.linear.settings import LinearFilterSection


class TrackGnss(GnssSection):
    rate: float | None = Key(None, gt=0)
    sigma: float | None = Key(None, gt=0)
    vertical_sigma: float | None = Key(None, gt=0)
    velocity_sigma: float | None = Key(None, gt=0)
    vertical_velocity_sigma: float | None = Key(None, gt=0)


class Motion(Section):
    acceleration: float = Key(2.0, gt=0)
    vertical_acceleration: float = Key(1.0, gt=0)


class TrackFilter(LinearFilterSection):
    gate: float | None = Key(6.0, gt=0)


class TrackFile(ModelFile):
    preset: Literal["track"]
    filter: TrackFilter = TrackFilter()
    gnss: TrackGnss = TrackGnss()
    motion: Motion = Motion()
