"""A smooth random journey, and what perfect sensors would read on it."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from kinf.base import earth

_KNOTS_PER_SECOND = 50


@dataclass(frozen=True)
class Style:
    speed: float  # m/s
    turning: float  # rad/s
    slope: float  # rad
    crab: float  # how far the nose swings from the direction of travel, rad
    banks: bool


STYLES = {
    "drone": Style(6.0, 0.3, 0.1, 0.8, True),  # or a boat: it need not point where it goes
    "car": Style(13.0, 0.12, 0.04, 0.0, False),
    "plane": Style(22.0, 0.2, 0.15, 0.15, True),
}


@dataclass(frozen=True)
class Truth:
    t: np.ndarray
    position: np.ndarray  # degrees, degrees, metres
    velocity: np.ndarray
    acceleration: np.ndarray
    C: np.ndarray  # IMU to north-east-down
    rate: np.ndarray  # as a gyro reads it
    force: np.ndarray


def _ramp(x: np.ndarray) -> np.ndarray:
    x = np.clip(x, 0, 1)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x**2))


class Trajectory:
    """Stands still until `parked` seconds, if that is above zero, and then wanders at varying speed."""

    def __init__(
        self,
        style: Style,
        seconds: float,
        random: np.random.Generator,
        parked: float,
        start: tuple[float, float, float],
        heading: float,
        mounting: tuple[float, float, float],
    ) -> None:
        t = np.arange(-2 * _KNOTS_PER_SECOND, (seconds + 2) * _KNOTS_PER_SECOND) / _KNOTS_PER_SECOND
        going = _ramp((t - parked) / 8) if parked else np.ones_like(t)

        def wander() -> np.ndarray:
            periods, phases = random.uniform([9, 17, 31], [13, 25, 47]), random.uniform(0, 2 * np.pi, 3)
            return np.asarray(np.sin(2 * np.pi * t[:, None] / periods + phases).sum(axis=1) / 2 * going)

        speed, turning, slope = (
            style.speed * going * (1 + 0.2 * wander()),
            style.turning * wander(),
            style.slope * wander(),
        )
        course = heading + CubicSpline(t, turning).antiderivative()(t)
        direction = np.column_stack([np.cos(course) * np.cos(slope), np.sin(course) * np.cos(slope), -np.sin(slope)])
        roll = np.arctan(speed * turning / 9.8) if style.banks else 0.02 * wander()
        self._angles = CubicSpline(t, np.column_stack([course + style.crab * wander(), slope, roll]))
        self._velocity = CubicSpline(t, speed[:, None] * direction)
        self._mounting = Rotation.from_euler("ZYX", mounting[::-1]).as_matrix()
        position = np.tile(np.array(start, dtype=float), (len(t), 1))
        for _ in range(4):  # the map's scale depends on the position
            travelled = CubicSpline(t, self._velocity(t) / earth.metres_per_unit(position)).antiderivative()
            position = start + travelled(t) - travelled(0)
        self._position = CubicSpline(t, position)

    def at(self, t: np.ndarray) -> Truth:
        position, velocity, acceleration = earth.wrapped(self._position(t)), self._velocity(t), self._velocity(t, 1)
        (_, pitch, roll), (yawing, pitching, rolling) = self._angles(t).T, self._angles(t, 1).T
        turning = np.column_stack(
            [
                rolling - yawing * np.sin(pitch),
                pitching * np.cos(roll) + yawing * np.cos(pitch) * np.sin(roll),
                yawing * np.cos(pitch) * np.cos(roll) - pitching * np.sin(roll),
            ]
        )
        C = Rotation.from_euler("ZYX", self._angles(t)).as_matrix() @ self._mounting
        spin, transport = earth.rates(position, velocity)
        force = acceleration + np.cross(2 * spin + transport, velocity)
        force[:, 2] -= earth.gravity(np.radians(position[:, 0]), position[:, 2])
        rate = turning @ self._mounting + np.einsum("kij,ki->kj", C, spin + transport)
        return Truth(t, position, velocity, acceleration, C, rate, np.einsum("kij,ki->kj", C, force))
