"""Form `limited`: the estimate from the last `filter.window` steps alone."""

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Program, ints, reals
from kinf.base.system import System
from kinf.filters.common.reference import Reference
from kinf.filters.linear.forms.limited.reference import LimitedReference
from kinf.filters.linear.forms.srif.program import Srif
from kinf.filters.linear.settings import FileFilterSection
from kinf_shared.layout import PARAMETER, STATE

MOST_STORED = 1024  # measurements and inputs in a window


class Form:
    def __init__(self, system: System, settings: FileFilterSection) -> None:
        if settings.window is None:
            raise KinfError("filter.form = limited needs filter.window, the number of steps that it remembers")
        self._srif, self._window, self._precision = Srif(system, settings), settings.window, settings.precision
        least = self._srif.steps_to_determine("filter.form = limited")
        if self._window < least:
            raise KinfError(f"filter.window is {self._window}, but it takes {least} steps to determine the state")
        most = MOST_STORED // (len(system.H) + system.B.shape[1])
        if self._window > most:
            raise KinfError(
                f"filter.window is {self._window}, but can be at most {most} for this model: "
                f"a window holds up to {MOST_STORED} measurements and inputs"
            )

    def program(self) -> Program:
        srif, m, p = self._srif, len(self._srif.H), self._srif.system.B.shape[1]
        fields = [reals("past_z", STATE, np.full((self._window, m), np.nan))]
        fields += [reals("past_u", STATE, np.zeros((self._window, p)))] if p else []
        fields += [ints("newest", STATE, 0), ints("age", STATE, 0)]
        T, D = srif.start()
        fields += [reals("prior_T", PARAMETER, T, "01"), reals("prior_D", PARAMETER, D)]
        return srif.program("ukinf.kernels.linear.forms.limited", fields)

    def reference(self) -> Reference:
        return LimitedReference(self._srif, self._precision, self._window)
