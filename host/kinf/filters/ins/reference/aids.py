"""The reference's slow aids: rest, barometer, magnetometer, and a car's wheels."""

import math

import numpy as np
from numpy.linalg import norm

from kinf.filters.common.matrices import skew
from kinf.filters.common.reference import Row
from kinf.filters.common.stillness import Stillness
from kinf.filters.ins.program import NEVER
from kinf.filters.ins.reference.errors import A_, BG_, V_
from kinf.filters.ins.reference.gnss import Gnss
from kinf.filters.ins.settings import InsFile
from kinf.filters.ins.states import States
from kinf_shared import navigation as nav


def car_axes(forward: np.ndarray, down: np.ndarray) -> np.ndarray:
    right = skew(down) @ forward
    rows = np.array([forward, right, skew(forward) @ right])
    return np.asarray(rows / norm(rows, axis=1, keepdims=True))


class Aids(Gnss):
    def __init__(self, settings: InsFile, states: States) -> None:
        super().__init__(settings, states)
        self.field, self.stillness = np.zeros(3), Stillness(settings.rest)
        self.mounting = np.eye(3)
        self.baro_count = self.mag_fresh = self.mag_trouble = self.car_trouble = 0
        self.baro_trouble, self.baro_sum, self.mag_error = NEVER, 0.0, 0.0

    def collect(self, row: Row) -> None:
        if self.states.mag and row["mag"] @ row["mag"] < 1e18:
            self.field = self.field + self.C @ row["mag"]
        if self.states.baro and self.alignment and abs(row["baro"]) < 1e6:
            self.baro_sum, self.baro_count = self.baro_sum + row["baro"] - self.place[2], self.baro_count + 1

    def use_slow_aids(self) -> None:
        T = self.window / 1e6
        rate, force = self.window_angle / T, self.window_push / T
        self.enter(len(self.settings.shares) - 1)
        self.add_wander()
        if self._is_at_rest(rate, force):
            self._use_rest(rate, T)
        if self.states.baro:
            self._use_barometer()
        if self.states.mag:
            self._use_magnetometer()
        if self.states.car:
            self._use_wheels(rate, force)
        self.window, (self.window_angle, self.window_push) = 0, np.zeros((2, 3))

    def _is_at_rest(self, rate: np.ndarray, force: np.ndarray) -> bool:
        doubt = norm(self.spread[3:5]) if self.alignment else self.coarse_spread[3] if self.anchored else 1
        speeding = float(norm(self.velocity) / min(0.1 + 3 * doubt, 1.5))
        return self.flag(
            nav.AT_REST, *self.stillness.judge(self.window, rate, force, self.gyro_bias, self.spread[BG_], speeding)
        )

    def _use_rest(self, rate: np.ndarray, T: float) -> None:
        rest, axes = self.settings.rest, [0, 1, 2]
        if not self.alignment:
            self.velocity, axes = np.zeros(3), [2]
            self.match_velocity(nav.ZERO_VELOCITY, self.velocity, np.zeros(3), rest.speed_sigma**2)
        for k in axes:
            h = self.row((nav.VELOCITY + k, 1))
            if not self.measure(nav.ZERO_VELOCITY + k, h, -self.inertial[k], rest.speed_sigma**2, bool(self.alignment)):
                break
        y, r = rate - self.gyro_bias - self.C.T @ self.frame_rate, self.noisiness[:3] / T + rest.rate_sigma**2
        for k in range(3):
            self.measure(nav.ZERO_RATE + k, self.row((nav.GYRO_BIAS + k, 1)), y[k], r[k])

    def _use_barometer(self) -> None:
        state = self.states.baro
        if self.baro_count and self.alignment:
            above = self.baro_sum / self.baro_count
            if self.baro_trouble >= self.timing["recovery"]:
                self.extras[state - nav.CORE] = above
                self.widen(state, 1e4)
            y = above - self.extras[state - nav.CORE]
            fitted = self.measure(nav.BAROMETER, self.row((2, -1), (state, 1)), y, self.settings.baro.sigma**2)
            self.baro_trouble = 0 if fitted else self.baro_trouble + self.window
        self.baro_sum, self.baro_count = 0.0, 0

    def _use_magnetometer(self) -> None:
        field, self.field, state, mag = self.field, np.zeros(3), self.states.mag, self.settings.mag
        self.mag_fresh = max(0, self.mag_fresh - self.window)
        if norm(field[:2]) <= 0.1 * abs(field[2]):
            return
        north = math.radians(mag.declination or 0) + self.extras[state - nav.CORE]
        self.mag_error, self.mag_fresh = math.remainder(north - math.atan2(field[1], field[0]), math.tau), 1_000_000
        if self.alignment:
            if self.mag_trouble >= self.timing["recovery"]:
                self.widen(state, self.mag_error**2)
                self.mag_trouble = 0
            bearing = np.array([-field[1], field[0], 0]) / (field[:2] @ field[:2])  # its gradient
            h = self.row((A_, -bearing @ skew(field)), (state, -1))
            fitted = self.measure(nav.MAGNETOMETER, h, self.mag_error, math.radians(mag.sigma) ** 2)
            self.mag_trouble = 0 if fitted else self.mag_trouble + self.window

    def _use_wheels(self, rate: np.ndarray, force: np.ndarray) -> None:
        if self.car_trouble >= self.timing["recovery"]:
            self.flags &= ~nav.MOUNTED
        if not self.alignment or self.flags & nav.AT_REST:
            return
        if self.flags & nav.MOUNTED:
            self._constrain(rate - self.gyro_bias, force - self.accel_bias)
        elif self.flag(nav.MOUNTED, bool((speed := norm(self.inertial[:2])) > 3), float(speed) / 3):
            travel = self.C.T @ self.inertial
            self.mounting, self.car_trouble = car_axes(travel if travel[0] >= 0 else -travel, self.C[2]), 0
            for k in range(2):
                self.widen(self.states.car + k, 0.15**2)

    def _constrain(self, rate: np.ndarray, force: np.ndarray) -> None:
        first, vehicle = self.states.car, self.settings.vehicle
        pitch, yaw, axle, squat = self.extras[first - nav.CORE :]
        self.mounting = M = car_axes(np.array([1, yaw, -pitch]) @ self.mounting, self.mounting[2])
        self.extras[first - nav.CORE :][:2] = 0
        to_car = M @ self.C.T
        (ahead, right, down), turning = to_car @ self.inertial, (M @ rate)[2]
        surge, tipping = ahead * (M @ force)[0], to_car @ skew(self.inertial)
        cornering = (vehicle.cornering * turning * ahead) ** 2
        side = self.row((V_, to_car[1]), (A_, tipping[1]), (first + 1, -ahead), (first + 2, -turning))
        up = self.row((V_, to_car[2]), (A_, tipping[2]), (first, ahead), (first + 3, -surge))
        fitted = self.measure(nav.SIDESLIP, side, axle * turning - right, vehicle.side_sigma**2 + cornering)
        fitted &= self.measure(nav.SIDESLIP + 1, up, squat * surge - down, vehicle.vertical_sigma**2 + cornering)
        self.car_trouble = 0 if fitted else self.car_trouble + self.window
