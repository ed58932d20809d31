"""One vector from redundant sensors, of which some may fail."""
