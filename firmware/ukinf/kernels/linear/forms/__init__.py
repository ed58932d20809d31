"""The forms of a linear filter that have kernels of their own. See docs/forms.md."""
