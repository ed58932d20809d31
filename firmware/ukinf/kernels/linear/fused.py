"""The constant-gain step as one product, for the ulab engine, where a call costs more than its arithmetic:

y = z - H B u - H F x,    x' - x = K y + B u + (F - I) x

Both are linear in [z; u; x], which lie side by side in the filter's buffer. Taking the change of x, and not
x' itself, keeps a small gain from being rounded against the 1 of I - K H. This is never traced.
"""

from ulab import numpy as np

from kinf_shared.status import ACCEPTED
from ukinf.kernels.kernel import HUGE, Workspace
from ukinf.kernels.linear import dynamics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Slices:
    """MicroPython has no `slice()` to call."""

    def __getitem__(self, index: slice) -> slice:
        return index


def _applies(f: Workspace) -> bool:
    extras = f.varying or f.gated or f.correlated or f.scheduled or f.looks_ahead or f.regulated
    return f.form == "steady" and not extras


def make(f: Workspace, memory: "Any", general: "Any") -> "Any":
    """`(step, retune)`, or None for a filter that needs more. Any doubtful input is left to `general`."""
    if not _applies(f):
        return None
    status, u = f.status, f.u if f.controlled else None
    n, m, p = len(f.x), len(f.z), 0 if u is None else len(u)
    at_z, at_x, at_y = (memory.offsets[name] // memory.width for name in ("z", "x", "innovation"))
    whole = np.frombuffer(memory.reals)
    given, results = whole[at_z:at_y], whole[at_x : at_y + m]
    probe = results
    probe += np.zeros(n + m)  # ulab can be built without operators that work in place
    if probe is not results or at_x + n != at_y:
        return None
    matrix = np.zeros((n + m, len(given)))
    dot, finite, accepted = np.dot, dynamics.finite, bytes([ACCEPTED] * m)
    # Copying bytes is far quicker than assigning to a slice of an ndarray, which makes a view first.
    innovation = memoryview(memory.raw)[at_y * memory.width : (at_y + m) * memory.width]
    zeros, everything = bytes(len(innovation)), _Slices()[:]

    def retune() -> None:
        moves, innovates = np.zeros((n, len(given))), np.zeros((m, len(given)))
        moves[:, at_x - at_z :] = f.F
        if p:
            at_u = memory.offsets["u"] // memory.width - at_z
            moves[:, at_u : at_u + p] = f.B
        innovates[:, :m] = np.eye(m)
        innovates = innovates - dot(f.H, moves)
        moves[:, at_x - at_z :] = f.F - np.eye(n)
        matrix[:n, :], matrix[n:, :] = moves + dot(f.K, innovates), innovates

    def doubtful() -> int:
        return general(f)

    needed = dot, matrix, given, results, HUGE, innovation, zeros, status, accepted, everything, doubtful

    def step(kept: tuple = needed) -> int:  # MicroPython would gather a closure's variables at every call
        dot, matrix, given, results, huge, innovation, zeros, status, accepted, everything, doubtful = kept
        change = dot(matrix, given)
        if dot(change, change) <= huge:
            innovation[everything] = zeros
            results += change
            status[everything] = accepted
            return ACCEPTED
        return doubtful()

    def controlled_step() -> int:
        return step() if finite(u) else general(f)

    return controlled_step if p else step, retune
