"""Noise figures that follow the innovations. Each is a sum or product of positive terms, so stays positive."""

import math

from ukinf.kernels.kernel import TINY, Workspace

LEAST, MOST = 1e-4, 1e8  # times the model's figure


def follow_R(f: Workspace, j: int, y: float, variance: float) -> None:
    """Towards the square of the residual after the update, plus its variance (after Sage and Husa, 1969)."""
    share = f.r[j] / variance
    seen = (y * share) ** 2 + share * max(variance - f.r[j], 0.0)
    f.r[j] = max(f.r[j] + (seen - f.r[j]) * f.adapt_rate, LEAST * f.nominal_r[j])


def follow_Q(f: Workspace, echo: float, y: float, variance: float, r: float) -> None:
    """Innovations are white only at the right gain. `echo` is what the last correction did to this measurement.

    If the innovation goes the same way again, that correction was too small, and so is Q.
    """
    usual = (variance - r) ** 2 / variance
    agreement = y * echo / math.sqrt(variance * (echo * echo + 0.1 * usual) + TINY)
    f.Q_scale = max(LEAST, min(MOST, f.Q_scale * (1 + f.adapt_rate * max(-3.0, min(3.0, agreement)))))
