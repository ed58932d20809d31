"""The names of what a linear filter puts out."""

from kinf.filters.common.signals import Measurement, Signals


class BoundSignals(Signals):
    """An H∞ filter claims no variance for its innovations, so they are no guide to R."""

    def measurements(self, count: int) -> list[Measurement]:
        return [measurement._replace(noise=None) for measurement in super().measurements(count)]
