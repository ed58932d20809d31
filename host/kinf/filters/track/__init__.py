"""Preset `track`: constant velocity on GNSS fixes."""
