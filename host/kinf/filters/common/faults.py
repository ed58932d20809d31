"""The section [faults], and the fields with which `ukinf.kernels.common` tests sources. See docs/faults.md."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field as Key

from kinf.base.program import Field, ints, octets, reals
from kinf.files.document import Section
from kinf.filters.common.model import Columns
from kinf_shared.faults import NEVER
from kinf_shared.layout import OUTPUT, PARAMETER, STATE


class FaultsSection(Section):
    false_alarm: float = Key(1e-6, ge=1e-15, le=0.2)
    window: int = Key(20, ge=2, le=100_000)

    @property
    def fade(self) -> float:
        return 1 - 1 / self.window

    def thresholds(self, most: int, parts: int = 1) -> np.ndarray:
        """For one degree of freedom, two, and so on. So many independent `parts` share the false alarms."""
        from scipy.special import chdtri

        return np.asarray(chdtri(np.arange(1, most + 1), -np.expm1(np.log1p(-self.false_alarm) / parts)))


def isolation_fields(settings: FaultsSection, sources: int, degrees: int, parts: int = 1) -> list[Field]:
    return [
        reals("thresholds", PARAMETER, np.concatenate([settings.thresholds(degrees, k + 1) for k in range(parts)])),
        ints("probation", PARAMETER, settings.window),
        octets("isolated", OUTPUT, np.zeros(sources)),
        ints("passes", STATE, np.zeros(sources)),
    ]


def chi_square_fields(settings: FaultsSection, sources: int, degrees: int, states: int, parts: int = 1) -> list[Field]:
    """Each source has up to `parts` measurements, which are tested apart."""
    return [
        *isolation_fields(settings, sources, degrees, parts),
        reals("fade", PARAMETER, settings.fade),
        reals("fault_score", OUTPUT, np.zeros((sources, 2))),
        ints("silence", STATE, np.full(sources, NEVER)),
        reals("drift", STATE, np.zeros((parts * sources, states))),
        reals("drift_covariance", STATE, np.zeros((parts * sources * states, states))),
    ]


def fusion_fields(shares: np.ndarray, x: np.ndarray, U: np.ndarray, D: np.ndarray, spare: int = 0) -> list[Field]:
    starts = {"local_x": x, "local_U": U, "local_D": D}
    return [
        *(reals(name, STATE, np.tile(value, (len(shares) + spare, 1))) for name, value in starts.items()),
        reals("shares", PARAMETER, shares),
        ints("tainted", STATE, np.zeros(len(shares))),
    ]


def columns(sources: Sequence[str], outputs: Columns) -> list[tuple[str, np.ndarray]]:
    """For an estimate file."""
    return [(f"isolated_{name}", outputs["isolated"][:, s]) for s, name in enumerate(sources)]
