"""Kalman filtering for MicroPython boards: the host side."""

__version__ = "0.2.0"
