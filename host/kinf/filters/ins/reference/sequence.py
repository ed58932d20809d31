"""The sequence of the reference's step, and how it aligns."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from kinf.base import earth
from kinf.base.system import ud_factors
from kinf.filters.common import matrices
from kinf.filters.common.reference import Row, adopt, covariance_of
from kinf.filters.ins.program import NEVER
from kinf.filters.ins.reference.aids import Aids
from kinf.filters.ins.settings import InsFile
from kinf.filters.ins.states import States
from kinf_shared import navigation as nav
from kinf_shared.status import ACCEPTED, INVALID

_NOTHING_USED = np.full(nav.MEASUREMENTS, INVALID)


class InsReference(Aids):
    def __init__(self, settings: InsFile, states: States) -> None:
        super().__init__(settings, states)
        self.sigma = self.spread.copy()
        self.navigated = self.pending = self.prepared = self.aligning = self.failed = 0

    def resume(self, snapshot: Row) -> None:
        adopt(self, snapshot)
        adopt(self.stillness, snapshot)
        if self.monitor:
            self.monitor.resume(snapshot)
        if self.locals:
            self.locals.resume(snapshot)
            self.entered = None
        if self.judge:
            self.judge.resume(snapshot, len(self.settings.shares))
        self.place = earth.from_places(snapshot["position"], snapshot["offset"])
        self.base_place = earth.from_places(snapshot["base"])
        self.metres = snapshot["metres"] * [1e9, 1e9, 1e3]
        self.P = covariance_of(snapshot)
        self.past = deque(np.roll(snapshot["history"][::-1], snapshot["newest"] + 1, axis=0), nav.HISTORY)
        left, _, right = np.linalg.svd(self.C)
        self.C = left @ right

    def run(self, batch: Mapping[str, np.ndarray] | np.ndarray) -> dict[str, np.ndarray]:
        outputs = super().run(batch)
        place = earth.wrapped(outputs.pop("place"))
        outputs["position"], outputs["attitude"] = earth.to_places(place), matrices.quaternions(outputs.pop("C"))
        return outputs | {"offset": earth.offset(earth.from_places(outputs["position"]), place)}

    def step(self, row: Row) -> dict[str, Any]:
        self.board, self.status = row, _NOTHING_USED.copy()
        if row["dt_us"] >= 0:
            self.pending = min(self.pending + int(row["dt_us"]), NEVER)
            if row["gyro"] @ row["gyro"] < 1e6 and row["accel"] @ row["accel"] < 1e8:
                self._take(row)
        names = "place C velocity gyro_bias accel_bias sigma mounting status flags alignment starts navigated"
        outputs = {name: getattr(self, name) for name in names.split()}
        outputs |= self.monitor.outputs() if self.monitor else {}
        return outputs | {"extras": self.extras.copy(), "innovation": self.innovation.copy()}

    def _take(self, row: Row) -> None:
        microseconds, self.pending, fix = self.pending, 0, bool(row["fix_known"])
        if microseconds > 1_000_000 or not self.starts:
            self.fault_left = 1_000_000 if self.starts else 0
            self._start_again(row, astray=False)
            self._publish()
        else:
            self.advance(row["gyro"], row["accel"], microseconds, fix)
            self.collect(row)
        aids_due = self.prepared
        self.prepared = not aids_due and self.window >= self.timing["period"]
        if (fix or self.prepared) and self.span:
            self._pass_time()
            self.propagate()
        if fix:
            self.use_fix(row)
        if aids_due:
            self.use_slow_aids()
        if fix or aids_due or self.prepared:
            self._conclude(row)

    def _pass_time(self) -> None:
        T = self.span / 1e6
        self.span_accel = float(np.linalg.norm(self.span_push / T + self.pull))
        for timer in ("since_fix", "since_base", "unaided", "aligning"):
            setattr(self, timer, min(getattr(self, timer) + self.span, NEVER))
        self.fault_left = max(0, self.fault_left - self.span)
        self.age_receivers(self.span)
        if not self.alignment:
            self.coarse_spread[3:] += T * (self.coarse_spread[3] < 100)
            self.coarse_spread[:3] += self.coarse_spread[3:] * T * (self.coarse_spread[0] < 1e7)

    def _conclude(self, row: Row) -> None:
        was_aligned = self.alignment
        self.fuse()
        self.feed_back()
        lost, astray = max(*self.spread[6:8] / 0.5, self.spread[8] / 0.8), self.trouble >= self.timing["recovery"]
        board = int(row["starts"] != self.starts) if "starts" in row else None
        if self.follow(int(lost > 1 or astray), board, max(lost, self.trouble / self.timing["recovery"])):
            self._start_again(row, astray)
        elif not self.alignment and self.status[nav.FIX_VELOCITY] == ACCEPTED and not self.unaided:
            self._attempt_alignment(row)
        if not self.alignment and self.spread[nav.HEADING] > 0.35:
            self._restart_matching()
        isolating = self.monitor and self.monitor.isolated.any()
        if self.locals and (not self.judge or not was_aligned or isolating):
            self.locals.reset(self.error, self.P)
            if self.judge:
                self.judge.reset(self.error, self.P)
        self.locate()
        self._publish()

    def _restart_matching(self) -> None:
        """The board cuts the states out of its factors, which drops what they explained of the others."""
        cut = [0, 1, nav.VELOCITY, nav.VELOCITY + 1, nav.HEADING]
        U, D = ud_factors(self.P)
        U[cut], U[:, cut] = 0, 0
        self.spread[cut] = np.array(self.states.first_spread)[cut]
        self.P = U * D @ U.T
        self.P[cut, cut] = self.spread[cut] ** 2
        self.match, self.anchored = np.zeros(2), 0

    def _start_again(self, row: Row, astray: bool) -> None:
        if self.alignment:
            self.coarse_spread, self.failed = self.spread[:6].copy(), self.alignment if astray else self.failed
        self.C, self.last_gyro, self.last_accel = matrices.levelled(row["accel"]), row["gyro"], row["accel"]
        self.inertial, self.slot_gained, self.match = np.zeros(3), np.zeros(3), np.zeros(2)
        self.spread, (self.gyro_bias, self.accel_bias) = np.array(self.states.first_spread), np.zeros((2, 3))
        self.P = np.diag(self.spread**2)
        self.clear_span()
        self.past.clear()
        self.age_receivers(NEVER)
        self.alignment = self.flags = self.anchored = self.stillness.quiet = self.aligning = 0
        self.trouble = self.position_trouble = 0
        self.starts = self.starts % 255 + 1
        self.locate()

    def _attempt_alignment(self, row: Row) -> None:
        (c, s), size = self.match, self.match @ self.match
        h = self.row((0, s / max(size, 0.01)), (1, -c / max(size, 0.01)), (nav.HEADING, 1))
        sigma, tilt, speed = math.sqrt(h @ self.P @ h), self.spread[6:8].max(), math.hypot(*self.velocity[:2])
        level = 0.01 + self.settings.imu.accel_bias / 9
        ways = {
            nav.BY_MOTION: 0.5 < size < 2 and sigma < 0.2,
            nav.BY_MAGNETOMETER: tilt < level and self.mag_fresh and self.failed != nav.BY_MAGNETOMETER,
            nav.BY_COURSE: self.settings.vehicle.forward
            and speed > 5
            and self.aligning > 2e6
            and self.failed != nav.BY_COURSE,
        }
        own = next((way for way, possible in ways.items() if possible), nav.NOT_ALIGNED)
        ratios = np.array([size / 0.5, size / 2, sigma / 0.2, tilt / level, speed / 5])
        way = self.follow(own, row.get("alignment"), ratios[np.argmin(np.abs(ratios - 1))])
        course = math.atan2(self.velocity[1], self.velocity[0]) - math.atan2(self.C[1, 0], self.C[0, 0])
        turns = {
            nav.BY_MOTION: (-math.atan2(s, c), 2 * sigma),
            nav.BY_MAGNETOMETER: (self.mag_error, 0.5),
            nav.BY_COURSE: (course, 0.3),
        }
        if way:
            self._align(way, *turns[way])

    def _align(self, way: int, angle: float, sigma: float) -> None:
        spin = matrices.about_down(angle)
        self.C = spin @ self.C
        for slot in self.past:
            slot[1:4], slot[4:] = spin @ slot[1:4], spin @ slot[4:]
        self.velocity = self.inertial = np.array([*self.velocity[:2], self.inertial[2]])
        self.place = earth.moved(self.place, -self.C @ self.lever)
        tilt = self.spread[6:8].max() + 0.01
        self.spread[:9] = [*(self.coarse_spread + np.repeat([1, 0.5], 3)), tilt, tilt, sigma]
        self.spread[9:15] = np.minimum(3 * self.spread[9:15], self.states.first_spread[9:15])
        self.accel_bias = self.accel_bias * [0, 0, 1]
        self.P = np.diag(self.spread**2)
        self.alignment, self.trouble, self.navigated = way, 0, 1

    def _publish(self) -> None:
        self.sigma = sigma = self.spread.copy()
        if not self.alignment:
            sigma[:6], sigma[nav.HEADING] = self.coarse_spread, math.pi / math.sqrt(3)
        facts = {
            nav.LEVEL: sigma[6:8].max() < math.radians(3),
            nav.HEADED: sigma[nav.HEADING] < math.radians(20),
            nav.ALIGNED: self.alignment,
            nav.AIDED: self.unaided < 2_000_000,
            nav.IMU_FAULT: self.fault_left,
        }
        self.flags = self.flags & (nav.AT_REST | nav.MOUNTED) | sum(bit for bit, holds in facts.items() if holds)
