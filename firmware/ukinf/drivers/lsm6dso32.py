"""ST LSM6DSO32: an LSM6DSOX, down to its identity, whose accelerometer has twice each range."""

from ukinf.drivers.lsm6ds import Driver as Lsm6ds


class Driver(Lsm6ds):
    _ACCEL_RANGES = {4: 0, 8: 2, 16: 3, 32: 1}  # noqa: RUF012

    def start(self) -> None:
        super().start()
        self.name = "LSM6DSO32"
