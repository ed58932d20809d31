"""Kalman filters for MicroPython. `load()` gives the filter that `kinf build` or `kinf flash` put here."""

from kinf_shared.status import ACCEPTED, GATED, INVALID, REFUSED
from ukinf.link.telemetry import Telemetry
from ukinf.loop import Loop, run
from ukinf.runtime.filter import load

__all__ = ["ACCEPTED", "GATED", "INVALID", "REFUSED", "Loop", "Telemetry", "load", "run"]
