"""Work at the desk and the bench: calibrate, tune, analyse, smooth, bench, the demo, and decoding captures."""
