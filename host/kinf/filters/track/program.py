"""The fields and options with which `ukinf.kernels.track` runs for given settings."""

from dataclasses import replace

import numpy as np

from kinf.base.program import Program, ints, octets, reals, scratch
from kinf.base.system import System
from kinf.filters.common.inputs import fix_fields
from kinf.filters.linear.program import linear_program
from kinf.filters.track.settings import TrackFile
from kinf_shared import place
from kinf_shared.layout import OUTPUT, PARAMETER


def track_program(settings: TrackFile, system: System) -> Program:
    linear = linear_program(system, settings.filter)
    fields = [item for item in linear.fields if item.name not in ("z", "r")]
    fields += [
        *fix_fields(),
        scratch("z", 6),
        ints("position", OUTPUT, np.zeros(place.SIZE)),
        octets("known", OUTPUT, 0),
    ]
    if settings.filter.form != "steady":
        fields += [scratch("r", 6), reals("r_default", PARAMETER, np.diag(system.R))]
        fields.append(reals("r_least", PARAMETER, settings.gnss.least_sigma**2))
    return replace(
        linear, module="ukinf.kernels.track.main", routines=("step", "place", "sigmas"), fields=tuple(fields)
    )
