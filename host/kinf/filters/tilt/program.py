"""The fields and options with which `ukinf.kernels.tilt` runs for given settings."""

from dataclasses import replace

from kinf.base.program import Program, octets, reals, scratch
from kinf.base.system import System
from kinf.filters.common.inputs import imu_fields
from kinf.filters.linear.program import linear_program
from kinf.filters.linear.settings import LinearFilterSection
from kinf_shared.layout import OUTPUT, STATE


def tilt_program(system: System, form: LinearFilterSection, axis: int) -> Program:
    linear = linear_program(system, form)
    fields = [item for item in linear.fields if item.name not in ("z", "u", "dt")]
    fields += [*imu_fields(), scratch("z", 1), scratch("u", 1), scratch("dt")]
    fields += [reals("rate", OUTPUT, 0), octets("started", STATE, 0)]
    options = linear.options | {"axis": axis}
    return replace(
        linear, module="ukinf.kernels.tilt.main", routines=("step", "sigmas"), fields=tuple(fields), options=options
    )
