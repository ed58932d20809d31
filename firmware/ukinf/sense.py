"""The name that `ukinf.kernels.io.scaling` has on a board, for the source tree."""

from ukinf.kernels.io.scaling import no_baro, no_mag, read_baro, read_imu, read_mag

__all__ = ["no_baro", "no_mag", "read_baro", "read_imu", "read_mag"]
