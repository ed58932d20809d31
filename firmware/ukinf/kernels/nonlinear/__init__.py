"""Filters for a model that the user wrote. The host generates its routines `move` and `sense`."""
