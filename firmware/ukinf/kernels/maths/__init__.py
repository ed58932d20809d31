"""Factored covariances, rotations, geodesy and the gate."""
