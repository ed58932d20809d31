"""Traced code: it keeps to the subset in docs/architecture.md, and imports only kernels and `kinf_shared`."""
