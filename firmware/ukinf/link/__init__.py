"""Frames to and from the host, and to a file. Interpreted; only a retune allocates after loading."""
