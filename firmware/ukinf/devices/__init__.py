"""Buses, and reading chips and the receiver on time. Interpreted; only `hardware` imports `machine`."""
