"""Preset `least-squares`: recursive least squares on the board. See docs/least-squares.md."""
