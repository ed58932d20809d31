"""Presets `ins`, `ins-car` and `ins-plane`. See docs/ins.md."""
