"""Whether a filter's innovations are white, and as large as it expects."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

LAGS = 20
LEVEL = 0.01  # a p-value below this is not white


@dataclass(frozen=True)
class Whiteness:
    nis: float  # the mean per measurement, so 1 is right
    ljung_box: float
    degrees: int
    p_value: float
    white: bool
    autocorrelation: np.ndarray  # by channel, from lag 1


def whiteness(innovations: np.ndarray) -> Whiteness:
    """Of innovations in sigmas, NaN where missing. Ljung and Box's statistic is summed over the channels.

    The mean stays in, because an offset is a fault of the filter too.
    """
    statistic, lags, correlations = 0.0, np.arange(1, LAGS + 1), []
    for column in innovations.T:
        e = column[~np.isnan(column)]
        correlations.append(np.array([e[lag:] @ e[:-lag] for lag in lags]) / (e @ e))
        statistic += len(e) * (len(e) + 2) * float(np.sum(correlations[-1] ** 2 / (len(e) - lags)))
    degrees = LAGS * innovations.shape[1]
    p = float(chdtrc(degrees, statistic))
    return Whiteness(float(np.nanmean(innovations**2)), statistic, degrees, p, p >= LEVEL, np.array(correlations))
