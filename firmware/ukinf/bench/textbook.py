"""The Kalman filter as one would write it by hand for ulab: what `kinf bench --port` times beside ours.

All that is constant is worked out beforehand, and nothing is checked.
"""

from ulab import numpy as np

dot, inv = np.dot, np.linalg.inv


class ConstantGain:
    def __init__(self, matrices: dict) -> None:
        self.F, self.H, self.x = (np.array(matrices[name]) for name in ("F", "H", "x0"))
        m, p = len(matrices["H"]), len(matrices["B"][0])
        self.inputs = bytearray((m + p) * self.x.itemsize)
        both = np.frombuffer(self.inputs)
        self.z = both[:m]
        self.u = both[m:] if p else None
        self.B = np.array(matrices["B"]) if p else None
        self._prepare(matrices)

    def _prepare(self, matrices: dict) -> None:
        self.K = np.array(matrices["K"])

    def step(self) -> None:
        x = dot(self.F, self.x)
        if self.B is not None:
            x += dot(self.B, self.u)
        self.x = x + dot(self.K, self.z - dot(self.H, x))


class Covariance(ConstantGain):
    def _prepare(self, matrices: dict) -> None:
        self.Q, self.R, self.P = (np.array(matrices[name]) for name in ("Q", "R", "P0"))
        self.Ft, self.Ht = self.F.T.copy(), self.H.T.copy()

    def step(self) -> None:
        F, H = self.F, self.H
        x = dot(F, self.x)
        if self.B is not None:
            x += dot(self.B, self.u)
        P = dot(dot(F, self.P), self.Ft) + self.Q
        PHt = dot(P, self.Ht)
        K = dot(PHt, inv(dot(H, PHt) + self.R))
        self.x = x + dot(K, self.z - dot(H, x))
        self.P = P - dot(K, dot(H, P))
