"""A simulated recording whose sensors have the errors that an INS model's keys describe."""

import math
from dataclasses import fields, replace
from typing import Any

from kinf.filters.ins.program import usual_sigma
from kinf.filters.ins.settings import InsFile
from kinf.journeys.recording import Recording, record
from kinf.journeys.sensors import Barometer, Imu, Receiver, Sensors
from kinf.journeys.trajectory import STYLES, Style

_VEHICLES = {"ins": "drone", "ins-car": "car", "ins-plane": "plane"}


def sensors(settings: InsFile) -> Sensors:
    gnss, mag, baro = settings.gnss, settings.mag, settings.baro
    return Sensors(
        Imu(**{key.name: getattr(settings.imu, key.name) for key in fields(Imu)}),
        Receiver(
            usual_sigma(settings), gnss.delay, gnss.velocity_age, gnss.jitter, gnss.velocity_jitter, gnss.lever_arm
        ),
        math.radians(mag.declination or 0) if mag.enabled else None,
        Barometer(baro.sigma, baro.walk) if baro.enabled else None,
    )


def simulate(settings: InsFile, seconds: float, seed: int = 0, **options: Any) -> Recording:
    """An option is an argument of `record`, or a field of the preset's `Style`."""
    manner = {key.name: options.pop(key.name) for key in fields(Style) if key.name in options}
    return record(replace(STYLES[_VEHICLES[settings.preset]], **manner), sensors(settings), seconds, seed, **options)
