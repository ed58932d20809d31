"""The forms of a linear model that have kernels of their own. Each module has a class `Form`."""
