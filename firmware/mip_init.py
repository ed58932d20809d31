"""`ukinf/__init__.py` as `mip` installs it beside `ukinf.manual`. No filter is built there, so it takes no runtime."""

from kinf_shared.status import ACCEPTED, GATED, INVALID, REFUSED

__all__ = ["ACCEPTED", "GATED", "INVALID", "REFUSED", "Loop", "Telemetry", "load", "run"]


def load(*_operands: object, **_options: object) -> None:
    raise ImportError("no filter has been built here: run `kinf flash` or `kinf build`")


Loop = Telemetry = run = load
