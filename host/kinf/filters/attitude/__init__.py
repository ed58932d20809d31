"""Preset `attitude`. See docs/attitude.md."""
