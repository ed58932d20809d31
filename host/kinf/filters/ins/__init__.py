"""Presets `ins`, `ins-car`, `ins-plane` and `ins-rocket`. See docs/ins.md."""
