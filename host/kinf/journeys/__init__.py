"""Simulated motion and the errors of the sensors that follow it, from plain numbers."""
