"""Kalman filters for MicroPython. `load()` gives the filter that `kinf build` or `kinf flash` put here.

Each name loads its module at its first call, so that what needs only a driver or a filter does not pay for the loop.
A module's `__getattr__` cannot do that: on MicroPython it would hide the submodules from `from ukinf import …`.
"""

import sys

from kinf_shared.status import ACCEPTED, GATED, INVALID, REFUSED

__all__ = ["ACCEPTED", "GATED", "INVALID", "REFUSED", "Loop", "Telemetry", "load", "run"]


def _deferred(module: str, name: str) -> object:
    def call(*arguments: object, **options: object) -> object:
        __import__(module)
        return getattr(sys.modules[module], name)(*arguments, **options)

    return call


TYPE_CHECKING = False
if TYPE_CHECKING:  # a build follows only imports with `from`
    import ukinf.link.telemetry
    import ukinf.loop
    import ukinf.runtime.filter

    Loop = ukinf.loop.Loop
    Telemetry = ukinf.link.telemetry.Telemetry
    run, load = ukinf.loop.run, ukinf.runtime.filter.load
else:
    Loop, run = _deferred("ukinf.loop", "Loop"), _deferred("ukinf.loop", "run")
    Telemetry, load = _deferred("ukinf.telemetry", "Telemetry"), _deferred("ukinf.filter", "load")
