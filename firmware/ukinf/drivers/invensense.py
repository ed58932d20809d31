"""What InvenSense's MPU family and the ICM-20948 share: ranges, a rate divider, and a ladder of low-pass filters."""

from ukinf.drivers.sensor import DEGREE, GRAVITY, Sensor, choose

_COUNTS_PER_DEGREE = (131.0, 65.5, 32.8, 16.4)


class InvenSense(Sensor):
    def _choose(self, clock: int, bandwidths: tuple, rate: float, gyro_range: int, accel_range: int) -> None:
        """`bandwidths` are those of the filters 1 to 5, in Hz. The one chosen is below half the rate."""
        self._gyro = choose("gyro_range", gyro_range, {250: 0, 500: 1, 1000: 2, 2000: 3})
        self._accel = choose("accel_range", accel_range, {2: 0, 4: 1, 8: 2, 16: 3})
        if not 0 < rate <= clock:
            raise ValueError("rate must be above 0 and at most %d Hz, not %s: the chip divides that" % (clock, rate))
        self._divider = min(int(clock / rate), 250)
        self.output_rate = clock // self._divider
        self._low_pass = 1 + sum(2 * bandwidth > self.output_rate for bandwidth in bandwidths)
        self.scales = DEGREE / _COUNTS_PER_DEGREE[self._gyro], GRAVITY / (16384 >> self._accel)
