"""The float64 INS: rotation matrices, degrees for position, and a plain covariance in Joseph form.

It is built in layers, each a subclass of the last: motion, errors, GNSS, slow aids, heading, and the sequence
of a step. The receiver and the witness stand beside those.
"""
