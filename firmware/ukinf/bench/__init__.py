"""Uploaded only by `kinf bench`."""
