"""The fields and options with which `ukinf.kernels.parity` runs for given settings."""

import numpy as np

from kinf.base.program import Program, octets, reals, scratch
from kinf.filters.common import faults
from kinf.filters.parity.settings import ParityFile
from kinf_shared.layout import INPUT, OUTPUT, PARAMETER


def parity_program(settings: ParityFile, H: np.ndarray) -> Program:
    m, sigma = len(H), settings.model.sigma
    fields = (
        reals("z", INPUT, np.zeros(m)),
        reals("H", PARAMETER, H, "0"),
        reals("noise", PARAMETER, sigma),
        reals("x", OUTPUT, np.zeros(3)),
        reals("sigma", OUTPUT, np.full(3, sigma)),
        reals("fault_score", OUTPUT, 0),
        octets("status", OUTPUT, np.zeros(m)),
        *faults.isolation_fields(settings.faults, m, m - 3),
        *(scratch(name, m) for name in ("residual", "leverage")),
    )
    return Program("ukinf.kernels.parity.main", ("step", "sigmas"), fields)
