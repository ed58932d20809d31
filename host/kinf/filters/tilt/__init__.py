"""Preset `tilt`: one angle and its gyro's bias, by a constant gain. See docs/attitude.md."""
