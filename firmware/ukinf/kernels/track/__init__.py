"""Constant velocity on GNSS fixes."""
