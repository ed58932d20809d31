"""Which error states an INS has, with their starting sigmas and how fast they wander."""

import math

from kinf.filters.ins.settings import InsFile
from kinf_shared.navigation import ACCEL_BIAS


class States:
    """`baro`, `mag`, `car`, `matrix` and `delay` give the place of each optional state, or 0."""

    def __init__(self, settings: InsFile) -> None:
        imu = settings.imu
        self.names = ["north", "east", "down", "vn", "ve", "vd", "tilt_north", "tilt_east", "heading"]
        self.names += [f"{sensor}_bias_{axis}" for sensor in ("accel", "gyro") for axis in "xyz"]
        # As alignment begins: its two heading states, an unknown velocity, and a tilt from one shaken sample.
        self.first_spread = [0.7, 0.7, 1, 30, 30, 30, 0.2, 0.2, 1e-3, *[imu.accel_bias] * 3, *[imu.gyro_bias] * 3]
        self.wander = [imu.accel_walk**2] * 3 + [imu.gyro_walk**2] * 3  # variance per second, from state 9 on
        self.baro = self.mag = self.car = self.matrix = self.delay = 0
        if settings.baro.enabled:
            self.baro = self._add({"baro_offset": 100.0})
            self.wander.append(settings.baro.walk**2)
        if settings.mag.enabled:
            self.mag = self._add({"mag_offset": math.radians(15 if settings.mag.declination is None else 3)})
            self.wander.append(math.radians(settings.mag.walk) ** 2)
        if settings.vehicle.wheels:
            self.car = self._add({"mounting_pitch": 0.01, "mounting_yaw": 0.01, "axle": 1.5, "squat": 0.005})
        if settings.matrix_sigma:
            entries = "scale_x", "scale_y", "scale_z", "skew_x", "skew_y", "skew_z"
            self.matrix = self._add({f"gyro_{entry}": settings.matrix_sigma for entry in entries})
        if settings.filter.revision > 1:  # even where the delays are given, so that `kinf set` can give or change them
            self.wander += [0.0] * (self.count - ACCEL_BIAS - len(self.wander)) + [1e-6] * 2
            self.delay = self._add({"velocity_delay": 0.4, "position_lead": 0.2})

    def _add(self, spreads: dict[str, float]) -> int:
        self.names += spreads
        self.first_spread += spreads.values()
        return self.count - len(spreads)

    @property
    def count(self) -> int:
        return len(self.names)
