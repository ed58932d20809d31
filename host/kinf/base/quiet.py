"""Hides the warnings of a solver whose answer is checked afterwards."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# The filters belong to the process. Two threads that each save and restore them can leave every warning off.
_FILTERS = threading.RLock()


@contextmanager
def no_warnings() -> Iterator[None]:
    with _FILTERS, warnings.catch_warnings(action="ignore"):
        yield
