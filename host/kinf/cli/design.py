from argparse import Namespace

import numpy as np

from kinf.api.commands import design
from kinf.cli import common


def _rows(title: str, names: list[str], matrix: np.ndarray, letter: str = "z") -> str:
    header = [title, *(f"{letter}{k}" for k in range(matrix.shape[1]))]
    return common.table(
        header, ([f"  {name}", *(f"{v:.6g}" for v in row)] for name, row in zip(names, matrix, strict=True))
    )


def run(arguments: Namespace) -> None:
    result = design.run(**common.given(arguments))
    facts, states = result.facts, result.detail.states
    rounding = "Rounded to float32, the gain is NOT stable: set filter.precision=float64."
    if (excess := facts["float32_excess_variance"]) is not None:
        rounding = f"Rounded to float32, the gain is stable, and adds at most {100 * excess:.2g} % to a variance."
    regulator = [_rows("Regulator gain Lᵀ (u = -L x)", states, facts["L"].T, "u") + "\n"] if "L" in facts else []
    sigmas = np.sqrt(np.abs([np.diag(facts["P_pred"]), np.diag(facts["P_filt"])])).T
    common.finish(
        arguments,
        facts,
        _rows("Filter gain Kf (x = x + Kf y)", states, facts["Kf"]) + "\n",
        _rows("Predictor gain Kp (x' = F x + Kp y)", states, facts["Kp"]) + "\n",
        *regulator,
        common.table(
            ["Steady-state sigma", "predicted", "filtered"],
            ([f"  {name}", f"{a:.6g}", f"{b:.6g}"] for name, (a, b) in zip(states, sigmas, strict=True)),
        ),
        f"\nStable: the spectral radius is {facts['spectral_radius']:.9g}.",
        rounding,
        f"From P0, a constant gain comes within 5 % of the optimal variances in {facts['settling_steps']:,} steps.",
    )
