"""Bench calibration: from a recording to a sensor's noise, offset and scale."""
