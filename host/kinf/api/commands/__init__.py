"""One module for each command. Its `run` takes the arguments in `kinf.api.grammar.table`, and returns a `Result`."""

import threading
from importlib import import_module
from types import ModuleType

# Two threads that enter one package by different modules, SciPy or ours, can each get it half imported.
_IMPORTING = threading.RLock()


def load(name: str) -> ModuleType:
    with _IMPORTING:
        return import_module(f"{__name__}.{name}")
