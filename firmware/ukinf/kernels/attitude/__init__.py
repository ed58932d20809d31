"""Attitude with no GNSS. Tilt and heading have a filter each, so the magnetometer cannot disturb the tilt."""
