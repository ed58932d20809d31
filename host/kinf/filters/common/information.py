"""When an estimate that is held as information counts as determined, as in `ukinf.kernels.maths.information`."""

RESOLUTION = {"float32": 1e-8, "float64": 1e-20}
UNKNOWN = 2.0**100  # the sigma of an estimate that is not
