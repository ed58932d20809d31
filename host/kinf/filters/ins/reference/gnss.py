"""How the reference uses a fix."""

import math

import numpy as np

from kinf.base import earth
from kinf.filters.common.matrices import skew
from kinf.filters.common.monitor import Equations, Monitor
from kinf.filters.common.reference import Row
from kinf.filters.ins.program import NEVER, usual_sigma
from kinf.filters.ins.reference.errors import A_, BA_, P_, V_, Errors
from kinf.filters.ins.settings import InsFile
from kinf.filters.ins.states import States
from kinf_shared import navigation as nav
from kinf_shared.place import HORIZONTAL, VELOCITY, VERTICAL


class Fix:
    def __init__(self, row: Row, settings: InsFile) -> None:
        gnss, known = settings.gnss, int(row["fix_known"])
        self.place = earth.from_places(row["fix"])
        self.has = np.array([HORIZONTAL, HORIZONTAL, VERTICAL]) & known > 0
        self.velocity = row["fix_velocity"]
        self.has_velocity = (np.abs(self.velocity) < 1e4) & bool(known & VELOCITY)
        stated, least = (
            row["fix_sigma"][[0, 1, 2, 3, 3, 3]],
            np.repeat([gnss.least_sigma, gnss.least_velocity_sigma], 3),
        )
        self.sigma = np.where((stated > 0) & (stated < 1e6), np.maximum(stated, least), usual_sigma(settings))
        waited = max(0, row["fix_age"]) / 1e6
        self.age, self.velocity_age = waited + gnss.delay, waited + gnss.velocity_age


class Gnss(Errors):
    def __init__(self, settings: InsFile, states: States) -> None:
        super().__init__(settings, states)
        self.coarse_spread = np.array([1e7, 1e7, 1e4, 100, 100, 100])
        self.base_place = np.zeros(3)
        self.since_fix = self.since_base = self.unaided = NEVER
        self.trouble = self.position_trouble = self.anchored = 0
        self.monitor = Monitor(self, settings.faults, 2, nav.ATTITUDE, parts=2) if settings.faults else None

    def _scored(self, trouble: int, fitted: bool) -> int:
        interval = min(self.since_fix, 1_000_000)
        return max(0, trouble - interval // 2) if fitted else trouble + interval

    def _blur(self) -> float:
        return float((self.span_accel * self.settings.gnss.velocity_jitter) ** 2)

    def _velocity_equations(self, fix: Fix) -> Equations:
        age = fix.velocity_age
        past = self.look_back(age)
        y = fix.velocity - (self.inertial - past.gained + past.swing)
        tipping = -skew(past.swing - (past.gained - self.pull * age))
        rows = [self.row((nav.VELOCITY + k, 1), (A_, tipping[k]), (BA_, self.C[k] * age)) for k in range(3)]
        return np.array(rows), y, fix.sigma[3:] ** 2 + self._blur()

    def _use_velocity(self, fix: Fix) -> None:
        rows, y, r = self._velocity_equations(fix)
        fitted = all(self.measure(nav.FIX_VELOCITY + k, rows[k], y[k], r[k]) for k in range(3) if fix.has_velocity[k])
        if fix.has_velocity[0]:
            self.trouble = self._scored(self.trouble, fitted)

    def _position_equations(self, fix: Fix) -> tuple[np.ndarray, np.ndarray]:
        age, past = fix.age, self.look_back(fix.age)
        y = earth.wrapped(fix.place - self.place) * self.metres - (past.bent + past.arm - self.inertial * age)
        tipping = -skew(past.arm + past.bent - self.pull * age**2 / 2)
        biasing = -self.C * age**2 / 2
        rows = [self.row((k, 1), (nav.VELOCITY + k, -age), (A_, tipping[k]), (BA_, biasing[k])) for k in range(3)]
        return np.array(rows), y

    def age_receivers(self, microseconds: int) -> None:
        if self.monitor:
            self.monitor.age(microseconds, self.timing["recovery"])

    def _admitted(self, fix: Fix, row: Row) -> bool:
        if not (self.monitor and self.settings.faults):
            return True
        s = int(row["fix_source"] != 0)
        if self.alignment and fix.has.any():
            F, (H, y) = np.eye(nav.ATTITUDE), self._position_equations(fix)
            F[P_, V_] = np.eye(3) * self.monitor.silence[s] / 1e6
            if self.monitor.silence[s] >= self.timing["recovery"]:
                self.monitor.restart(s)
            r = np.maximum(fix.sigma[:3], self.settings.faults.least_sigma) ** 2
            r += (self.inertial * self.settings.gnss.jitter) ** 2
            self.monitor.carry(s, F)
            parts = ((H, y, r, fix.has), (*self._velocity_equations(fix), fix.has_velocity))
            self.monitor.examine(s, self.P, *((H[has], (y - H @ self.error)[has], r[has]) for H, y, r, has in parts))
            before = self.monitor.isolated[s]
            self.monitor.decide(s, row if row.get("starts") == self.starts else {})  # a new start wipes the board's
            if self.locals and self.judge and self.monitor.isolated[s] and not before:
                self.locals.tainted.add(s)
        return not self.monitor.isolated[s]

    def _use_position(self, fix: Fix) -> None:
        (rows, y), recovery = self._position_equations(fix), self.timing["recovery"]
        if self.position_trouble >= recovery:
            self.position_trouble = 0
            for k in range(3):
                self.widen(k, y[k] ** 2 * fix.has[k])
                self.widen(nav.VELOCITY + k, 0 if fix.has_velocity[0] else 4)
            self.trouble += 0 if fix.has_velocity[0] else recovery * 3 // 4
        r = fix.sigma[:3] ** 2 + (self.inertial * self.settings.gnss.jitter) ** 2
        fitted = all(self.measure(nav.FIX_POSITION + k, rows[k], y[k], r[k]) for k in range(3) if fix.has[k])
        self.position_trouble = self._scored(self.position_trouble, fitted)
        if fitted:
            self.unaided = 0
            self.trouble = self.trouble if fix.has_velocity[0] else max(0, self.trouble - self.since_fix // 8)

    def match_velocity(self, place: int, velocity: np.ndarray, gained: np.ndarray, r: float) -> bool:
        """While aligning, with the cosine and sine of the frame's heading in states 0 and 1."""
        if not self.anchored:
            self.anchor, self.anchored = velocity[:2].copy(), 1
        north, east = velocity[:2] - self.anchor
        turned = np.array([[north, -east], [east, north]])
        y = turned @ self.match - (self.inertial - gained)[:2]
        rows = [self.row((slice(0, 2), -turned[k]), (nav.VELOCITY + k, 1)) for k in range(2)]
        used = [self.measure(place + k, rows[k], y[k], r, gated=False) for k in range(2)]
        return used[0] and bool(np.abs(self.innovation[place : place + 2]).max() <= self.settings.filter.gate)

    def _use_while_aligning(self, fix: Fix) -> None:
        age, self.velocity = None, self.velocity.copy()
        if fix.has_velocity[:2].all():
            self.velocity[:2], age = fix.velocity[:2], fix.velocity_age
        elif fix.has[0] and self.since_base >= 900_000:
            seconds = self.since_base / 1e6
            if self.since_base < 2_700_000:
                self.velocity[:2], age = -earth.offset(fix.place, self.base_place)[:2] / seconds, fix.age + seconds / 2
                fix.sigma[3:5] = fix.sigma[0] * math.sqrt(2) / seconds + 0.1
            self.base_place, self.since_base = fix.place, 0
        if fix.has[0]:
            self.place = earth.moved(np.where(fix.has, fix.place, self.place), self.velocity * fix.age)
            self.coarse_spread[:3], self.unaided = np.where(fix.has, fix.sigma[:3], self.coarse_spread[:3]), 0
            self.metres = earth.metres_per_unit(self.place)
        if age is not None:
            gained, r = self.look_back(age).gained, fix.sigma[3] ** 2 + self._blur() + 0.01
            self.coarse_spread[3:], self.velocity[2] = fix.sigma[3:], fix.velocity[2] if fix.has_velocity[2] else 0
            self.trouble = self._scored(self.trouble, self.match_velocity(nav.FIX_VELOCITY, self.velocity, gained, r))
            y, r = self.velocity[2] - self.inertial[2] + gained[2], r + fix.sigma[5] ** 2 if fix.has_velocity[2] else 9
            self.measure(nav.FIX_VELOCITY + 2, self.row((nav.VELOCITY + 2, 1)), y, r, gated=False)

    def use_fix(self, row: Row) -> None:
        fix = Fix(row, self.settings)
        self.enter(1 if self.monitor and row["fix_source"] else 0)
        if not self._admitted(fix, row):
            return
        if self.alignment:
            self._use_velocity(fix)
            if fix.has.any():
                self._use_position(fix)
        else:
            self._use_while_aligning(fix)
        self.since_fix = 0
