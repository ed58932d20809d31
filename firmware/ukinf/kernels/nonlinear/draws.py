"""Random numbers from three small congruential generators combined (L'Ecuyer, 1988). No product exceeds 23 bits."""

import math

from ukinf.kernels.kernel import Workspace, routine


@routine
def uniform(f: Workspace) -> float:
    """Strictly between 0 and 1."""
    f.seeds[0] = f.seeds[0] * 157 % 32363
    f.seeds[1] = f.seeds[1] * 146 % 31727
    f.seeds[2] = f.seeds[2] * 142 % 31657
    return ((f.seeds[0] - f.seeds[1] + f.seeds[2] + 32362) % 32362 + 0.5) / 32362


@routine
def normal(f: Workspace) -> float:
    """Box and Muller, 1958."""
    radius = math.sqrt(-2 * math.log(uniform(f)))
    return radius * math.cos(2 * math.pi * uniform(f))
