from argparse import Namespace

import numpy as np

from kinf import design
from kinf.cli import common
from kinf.filters.linear.model import Linear


def _rows(title: str, names: list[str], matrix: np.ndarray, letter: str = "z") -> str:
    header = [title, *(f"{letter}{k}" for k in range(matrix.shape[1]))]
    return common.table(
        header, ([f"  {name}", *(f"{v:.6g}" for v in row)] for name, row in zip(names, matrix, strict=True))
    )


def run(arguments: Namespace) -> None:
    model = common.model(arguments)
    system = model.linear_system()
    if arguments.method == "dare":
        gains = design.steady_state(system)
    else:
        gains = design.arma_gains(system, observability=arguments.method == "arma-observability")
    single, steps = gains.rounded(), gains.settling_steps()
    variances, excess = np.diag(gains.P_pred), None
    rounding = "Rounded to float32, the gain is NOT stable: set filter.precision=float64."
    if single.spectral_radius < 1:
        excess = float(
            np.max((np.diag(single.achieved()) - variances) / np.where(variances > 0, variances, np.inf), initial=0)
        )
        rounding = f"Rounded to float32, the gain is stable, and adds at most {100 * excess:.2g} % to a variance."
    result = {key: getattr(gains, key) for key in ("Kf", "Kp", "P_pred", "P_filt", "innovation_cov", "spectral_radius")}
    result |= {
        "settling_steps": steps,
        "float32_spectral_radius": single.spectral_radius,
        "float32_excess_variance": excess,
    }
    regulator = []
    if isinstance(model, Linear) and model.plan.regulator is not None:
        result["L"] = model.plan.regulator[:, : len(system.F)]
        regulator = [_rows("Regulator gain Lᵀ (u = -L x)", system.states, result["L"].T, "u") + "\n"]
    sigmas = np.sqrt(np.abs([variances, np.diag(gains.P_filt)])).T
    common.finish(
        arguments,
        result,
        _rows("Filter gain Kf (x = x + Kf y)", system.states, gains.Kf) + "\n",
        _rows("Predictor gain Kp (x' = F x + Kp y)", system.states, gains.Kp) + "\n",
        *regulator,
        common.table(
            ["Steady-state sigma", "predicted", "filtered"],
            ([f"  {name}", f"{a:.6g}", f"{b:.6g}"] for name, (a, b) in zip(system.states, sigmas, strict=True)),
        ),
        f"\nStable: the spectral radius is {gains.spectral_radius:.9g}.",
        rounding,
        f"From P0, a constant gain comes within 5 % of the optimal variances in {steps:,} steps.",
    )
