"""What is unknown in a model, and the program that identifies it."""

import re
from dataclasses import replace

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.program import Program, ints, octets, reals, scratch
from kinf.base.system import System
from kinf.filters.linear.program import linear_program
from kinf.filters.linear.settings import FileFilterSection
from kinf_shared.layout import OUTPUT, PARAMETER, STATE

MEMORY = 100_000  # steps
_MOST_STATES = 4


def polynomials(F: np.ndarray, H: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """det(I - F q⁻¹), and H adj(I - F q⁻¹) times each column of `inputs`: n + 1 coefficients each, the last zero."""
    a = np.poly(F).real
    responses = np.array([H[0] @ np.linalg.matrix_power(F, i) @ inputs for i in range(len(F))])
    numerators = [[*np.convolve(a, column)[: len(F)], 0] for column in responses.T]
    return a, np.reshape(numerators, (-1, len(a)))


def _entries(names: list[str], n: int) -> tuple[tuple[int, int], ...]:
    matches = [re.fullmatch(r"F(\d+)_(\d+)", name) for name in names]
    entries = sorted({(int(match[1]), int(match[2])) for match in matches if match})
    if len(entries) != len(names) or any(max(entry) >= n for entry in entries):
        raise KinfError(f"filter.unknown must name different entries of F, from F0_0 to F{n - 1}_{n - 1}")
    if len({i for i, _ in entries}) > 1 and len({j for _, j in entries}) > 1:
        raise KinfError("filter.unknown: the entries must lie in one row or one column of F")
    return tuple(entries)


class Unknowns:
    """`entries` are those of F. `pairs` are those of the joint covariance of (w, v), with R last."""

    def __init__(self, system: System, settings: FileFilterSection) -> None:
        from kinf.design import steady_state  # it imports SciPy, which most commands do without

        m, n = system.H.shape
        if m != 1 or n > _MOST_STATES:
            raise KinfError(
                f"filter.form = self-tuning takes one measurement and at most {_MOST_STATES} states. "
                "`kinf tune` takes larger models, on the host"
            )
        self.system, self.entries, self.nominal = system, _entries(settings.unknown, n), steady_state(system)
        self.joint = np.block([[system.Q, system.S], [system.S.T, system.R]])
        self.pairs = tuple((int(i), int(j)) for i, j in np.argwhere(np.triu(self.joint)))
        self.noises = np.array([self.joint[pair] for pair in self.pairs])
        self.first_theta = np.array(
            [*(system.F[entry] for entry in self.entries), *np.poly(self.nominal.closed_loop).real[1:]]
        )
        self.first_variance = np.array([*(max(abs(system.F[entry]), 0.5) ** 2 for entry in self.entries), *[1.0] * n])
        self.warm_up = 25 * len(self.first_theta)
        self._check()

    def F(self, theta: np.ndarray) -> np.ndarray:
        F = self.system.F.copy()
        for entry, value in zip(self.entries, theta, strict=False):
            F[entry] = value
        return F

    def sources(self, F: np.ndarray) -> np.ndarray:
        """The polynomial of each w, which acts a step later, and that of v."""
        a, numerators = polynomials(F, self.system.H, self.system.G)
        return np.vstack([np.roll(numerators, 1, axis=1), a])

    def regression(self, F: np.ndarray) -> np.ndarray:
        """A and -C side by side, to multiply the past z and u."""
        a, numerators = polynomials(F, self.system.H, self.system.B)
        return np.concatenate([a, -numerators.ravel()])

    def correlations(self, F: np.ndarray) -> np.ndarray:
        """What each unknown noise adds to the autocorrelation of A z, at each lag."""
        s = self.sources(F)
        full = [np.correlate(s[i], s[j], "full") + (i != j) * np.correlate(s[j], s[i], "full") for i, j in self.pairs]
        return np.array(full).T[len(F) :]

    def _check(self) -> None:
        F, H = self.system.F, self.system.H
        seen = np.vstack([H @ np.linalg.matrix_power(F, i) for i in range(len(F))])
        if np.linalg.matrix_rank(seen / np.maximum(np.abs(seen).max(axis=0), 1e-300), 1e-6) < len(F):
            raise KinfError("filter.form = self-tuning needs every state to be observable")
        base = np.poly(self.F(np.zeros(len(self.entries))))
        effects = [np.poly(self.F(unit)) - base for unit in np.eye(len(self.entries))]
        if effects and np.linalg.matrix_rank(np.array(effects), 1e-9) < len(effects):
            raise KinfError(
                "filter.unknown: these entries do not each change F's eigenvalues, so the output cannot tell them"
            )
        table = self.correlations(F)
        _, sizes, directions = np.linalg.svd(table / np.maximum(np.linalg.norm(table, axis=0), 1e-300))
        blind = directions[np.sum(sizes > 1e-8) :]
        if np.abs(blind[:, [j == len(self.joint) - 1 for _, j in self.pairs]]).max(initial=0) > 1e-6:
            raise KinfError("the output cannot tell R or S from Q in this model: make fewer entries of Q or S non-zero")


def self_tuning_program(unknowns: Unknowns, settings: FileFilterSection) -> Program:
    system, gains, count = unknowns.system, unknowns.nominal, len(unknowns.first_theta)
    (n, p), variance = system.B.shape, gains.innovation_cov[0, 0]
    steady = linear_program(system, settings.model_copy(update={"form": "steady"}))
    changing = {"F": system.F, "Sigma": gains.innovation_cov, "noise": np.zeros(n)}
    changing |= {
        "steady_variance": np.array([variance]),
        "P": gains.P_pred,
        "noises": unknowns.noises,
        "variance": variance,
    }
    changing |= {
        "theta": unknowns.first_theta,
        "theta_D": unknowns.first_variance,
        "stable_d": unknowns.first_theta[-n:],
    }
    changing |= {"residuals": np.zeros(n), "filtered": np.zeros((n, count)), "past": np.zeros((n + 1) * (p + 1))}
    changing |= {"sensitivity": np.zeros((max(len(unknowns.entries), 1), n))}
    corners = [unknowns.F(theta) for theta in np.eye(len(unknowns.entries) + 1, len(unknowns.entries), -1)]
    fields = [item for item in steady.fields if item.name not in (*changing, "K", "J", "steady_sigma")]
    fields += [reals(name, STATE, value) for name, value in changing.items()]
    for name, values in (
        ("terms", map(unknowns.regression, corners)),
        ("sources", (unknowns.sources(F).ravel() for F in corners)),
    ):
        table = np.array(list(values))
        table[1:] -= table[0]
        fields.append(reals(name, PARAMETER, np.where(np.abs(table) < 1e-14, 0, table), "0"))
    fields += [reals("K", OUTPUT, gains.Kf), octets("adopted", OUTPUT, 0), reals("theta_U", STATE, np.eye(count), "01")]
    fields.append(reals("J", OUTPUT, gains.Kp - system.F @ gains.Kf))
    fields += [reals("G", PARAMETER, system.G, "01"), reals("first_D", PARAMETER, unknowns.first_variance)]
    fields += [reals(name, PARAMETER, value) for name, value in scales(unknowns).items()]
    fields += [ints("memory", PARAMETER, settings.memory or MEMORY), ints("warm_up", PARAMETER, unknowns.warm_up)]
    fields += [ints("age", STATE, 0), ints("unbroken", STATE, 0), scratch("new_F", n, n)]
    fields += [scratch("new_K", n), scratch("new_Kp", n), scratch("new_noises", len(unknowns.pairs))]
    options = {
        "correlated": True,
        "unknowns": len(unknowns.entries),
        "entries": unknowns.entries,
        "pairs": unknowns.pairs,
    }
    return replace(
        steady,
        module="ukinf.kernels.linear.forms.self_tuning.main",
        fields=tuple(fields),
        options=steady.options | options,
    )


def scales(unknowns: Unknowns) -> dict[str, np.ndarray]:
    """The sizes at which each unknown would matter, which put the board's vague priors in proportion."""
    system = unknowns.system
    seen = np.vstack([system.H @ np.linalg.matrix_power(system.F, i) for i in range(len(system.F))])
    return {
        "noise_guess": unknowns.noises / unknowns.nominal.innovation_cov[0, 0],
        "noise_scale": 1 / np.maximum(np.linalg.norm(unknowns.correlations(system.F), axis=0), 1e-12),
        "gain_scale": np.linalg.norm(np.linalg.inv(seen), axis=1),
    }
