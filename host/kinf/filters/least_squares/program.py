"""The fields and options with which `ukinf.kernels.least_squares` runs for given settings."""

import numpy as np

from kinf.base.program import Program, octets, reals, scratch
from kinf.filters.common.information import UNKNOWN
from kinf.filters.least_squares.settings import LeastSquaresFile
from kinf_shared.layout import INPUT, OUTPUT, PARAMETER, STATE


def least_squares_program(
    settings: LeastSquaresFile, x0: np.ndarray, weights: np.ndarray, resolution: float
) -> Program:
    (n, m), model, known = x0.shape, settings.model, settings.prior is not None
    sigma = model.sigma / np.sqrt(weights) if known else np.full(n, UNKNOWN)
    fields = [
        reals("h", INPUT, np.zeros(n)),
        reals("z", INPUT, np.zeros(m)),
        reals("weight", INPUT, 1),
        reals("x", OUTPUT, x0.ravel()),
        reals("sigma", OUTPUT, np.repeat(sigma, m)),
        reals("innovation", OUTPUT, np.zeros(m)),
        octets("status", OUTPUT, np.zeros(m)),
        octets("determined", OUTPUT, known),
        reals("T", STATE, np.hstack([np.zeros((n, n)), x0])),
        reals("D", STATE, weights),
        reals("carry", STATE, np.zeros((n, n + m))),
        reals("noise", PARAMETER, model.sigma),
        reals("resolution", PARAMETER, resolution),
        scratch("row", n + m),
        scratch("column", n),
    ]
    if forgets := model.forgetting < 1:  # as 1 − λ, which float32 holds well however near 1 λ is
        fields += [reals("fading", PARAMETER, 1 - model.forgetting), reals("peak", STATE, np.zeros(n))]
    return Program("ukinf.kernels.least_squares.main", ("step", "sigmas"), tuple(fields), {"forgets": forgets})
