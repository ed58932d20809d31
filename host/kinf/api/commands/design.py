"""`kinf design`: the steady-state gain, and what float32 does to it."""

import numpy as np

from kinf import design
from kinf.api.commands.common import Settings
from kinf.api.result import Result
from kinf.base.system import System
from kinf.filters import load_model
from kinf.filters.linear.model import Linear


def run(model: str, settings: Settings, method: str) -> Result[System]:
    loaded = load_model(model, settings)
    system = loaded.linear_system()
    if method == "dare":
        gains = design.steady_state(system)
    else:
        gains = design.arma_gains(system, observability=method == "arma-observability")
    single, steps = gains.rounded(), gains.settling_steps()
    variances, excess = np.diag(gains.P_pred), None
    if single.spectral_radius < 1:
        excess = float(
            np.max((np.diag(single.achieved()) - variances) / np.where(variances > 0, variances, np.inf), initial=0)
        )
    facts = {key: getattr(gains, key) for key in ("Kf", "Kp", "P_pred", "P_filt", "innovation_cov", "spectral_radius")}
    facts |= {
        "settling_steps": steps,
        "float32_spectral_radius": single.spectral_radius,
        "float32_excess_variance": excess,
    }
    if isinstance(loaded, Linear) and loaded.plan.regulator is not None:
        facts["L"] = loaded.plan.regulator[:, : len(system.F)]
    return Result(facts, system)
