"""Form `information`: the square-root information filter, which can start with no prior."""

from kinf.base.program import Program
from kinf.base.system import System
from kinf.filters.common.reference import Reference
from kinf.filters.linear.forms.information.reference import InformationReference
from kinf.filters.linear.forms.srif.program import Srif
from kinf.filters.linear.settings import FileFilterSection


class Form:
    def __init__(self, system: System, settings: FileFilterSection) -> None:
        self._srif, self._precision = Srif(system, settings), settings.precision
        if not settings.prior:
            self._srif.steps_to_determine("filter.prior = false")

    def program(self) -> Program:
        return self._srif.program("ukinf.kernels.linear.forms.information", [])

    def reference(self) -> Reference:
        return InformationReference(self._srif, self._precision)
