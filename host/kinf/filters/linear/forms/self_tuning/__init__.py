"""Form `self-tuning`: a constant gain that is identified on the board. See docs/choosing.md."""

from kinf.base.program import Program
from kinf.base.system import System
from kinf.filters.linear.forms.self_tuning.program import Unknowns, self_tuning_program
from kinf.filters.linear.forms.self_tuning.reference import SelfTuningReference
from kinf.filters.linear.settings import FileFilterSection


class Form:
    def __init__(self, system: System, settings: FileFilterSection) -> None:
        self._unknowns, self._settings = Unknowns(system, settings), settings

    def program(self) -> Program:
        return self_tuning_program(self._unknowns, self._settings)

    def reference(self) -> SelfTuningReference:
        return SelfTuningReference(self._unknowns, self._settings)
