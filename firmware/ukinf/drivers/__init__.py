"""Sensor drivers. They move raw bytes, which `ukinf.kernels.io.scaling` turns into physical units."""
