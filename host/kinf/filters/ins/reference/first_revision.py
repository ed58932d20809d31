"""The reference for logs of kinf 0.1, whose INS is `filter.revision = 1`.

It follows such a board while that navigates. Its alignment has been replaced, so `compare` passes over those stretches.
"""

import numpy as np
from numpy.linalg import norm

from kinf.filters.common.reference import Row
from kinf.filters.ins.reference.sequence import InsReference
from kinf_shared import navigation as nav


class FirstRevision(InsReference):
    position_trouble = 0

    def resume(self, snapshot: Row) -> None:
        self.resume_filter(snapshot)
        self.receiver.since_fix, self.position_trouble = int(snapshot["since_fix"]), int(snapshot["position_trouble"])
        self.known, self.confirmed, self.trusted = nav.PLACE | nav.HEIGHT, 1, 1

    def followable(self, records: np.ndarray) -> int:
        steady = (records["starts"] == self.starts) & bool(self.alignment)
        return int(np.argmin([*steady, False]))

    def take(self, row: Row, microseconds: int) -> None:
        fix, aids_due = bool(row["fix_known"]), self.prepared
        self.advance(row["gyro"], row["accel"], microseconds, fix)
        self.collect(row)
        self.prepared = not aids_due and self.window >= self.timing["period"]
        if (fix or self.prepared) and self.span:
            self.pass_time()
            self.propagate()
        if fix:
            self.hold(row)
            self.enter(self.held_source)
            if self.admitted():
                self._use_fix()
        if aids_due:
            self.height_unaided = 0  # it always vouched for the height
            self.use_slow_aids()
        if fix or aids_due or self.prepared:
            self.fuse()
            self.feed_back()
            self.share_out(True)
            self.locate()
            self.publish()

    def _use_fix(self) -> None:
        (rows, y, r), has = self.velocity_equations(), self.has(0)
        all(self.measure(nav.FIX_VELOCITY + k, rows[k], y[k], r[k]) for k in range(3) if self.has(1)[k])
        if has.any():
            rows, y, r = self.position_equations()
            if self.position_trouble >= self.timing["recovery"]:
                self.position_trouble = 0
                for k in range(3):
                    self.widen(k, y[k] ** 2 * has[k])
                    self.widen(nav.VELOCITY + k, 0 if self.has(1)[0] else 4)
            r, interval = r + self.receiver.variances[0], min(self.receiver.since_fix, 1_000_000)
            fitted = all(self.measure(nav.FIX_POSITION + k, rows[k], y[k], r[k]) for k in range(3) if has[k])
            self.position_trouble = max(0, self.position_trouble + (-(interval // 2) if fitted else interval))
        self.receiver.since_fix = 0

    def remember(self, slot: np.ndarray) -> None:
        self.past.appendleft(slot)

    def real_share(self, T: float) -> float:
        return 0.0 if self.flags & nav.AT_REST else 1.0

    def sagging(self) -> float:
        return 0.0

    def follow_veer(self, rate: np.ndarray, T: float) -> None:
        """It took any steady rate for a bias."""

    def speeding(self) -> float:
        return float(norm(self.velocity) / min(0.1 + 3 * float(norm(self.spread[3:5])), 1.5))

    def way_of_travel(self) -> np.ndarray | None:
        speed = float(norm(self.inertial[:2]))
        return self.inertial if self.flag(nav.MOUNTED, speed > 3, speed / 3) else None
