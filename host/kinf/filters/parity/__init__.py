"""Preset `parity`: one vector from four or more gyros or accelerometers, of which some may fail."""
