"""The numbering of the attitude filter's states, measurements and flags."""

# Error states of the tilt filter
VELOCITY = 0  # north and east, in the filter's own level frame
TILT = 2
GYRO_BIAS = 4
STATES = 7
GYRO_GAIN = 7  # three more, if the gyro's scale factors are learnt

# States of the heading filter, in units of the first field's strength
FIELD = 0  # in the level frame
HARD_IRON = 3  # in the body
LAG = 6  # seconds by which the magnetometer trails the gyro
MAGNETIC_STATES = 7

# Places in `status`
GRAVITY = 0
ZERO_RATE = 2
MAGNETOMETER = 5
MEASUREMENTS = 6

# `flags`. Those that the INS has too mean the same there.
LEVEL = 1
HEADED = 2
AT_REST = 16
IMU_FAULT = 32
DISTURBED = 128  # the magnetic field is not the one that was learnt

# Tuning that is not the user's to set. Times are seconds, and noises are variance times seconds.
SWING_RISE, SWING_FALL = 1.0, 2.0  # how fast the velocity's mean square is followed
CALM_NOISE = 0.02**2  # of the velocity at rest
REST_SWAY = 5e-4**2  # the variance of the rate at rest
FIELD_SMOOTHING, UPSET_FALL = 0.1, 0.5
FIELD_WALK, IRON_WALK = 5e-4**2, 1e-4**2  # variance per second
TURN_NOISE = 0.002**2  # of the magnetometer, for each (rad/s)²
FIRST_VARIANCES = (1.0, 1.0, 0.04, 0.04)  # of the velocity and the tilt
FIRST_LAG = 0.015
GAIN_WALK = 2e-5**2  # variance per second
GRAVITY_SIZE = 9.81

# A start on the move
START_NOISE = 0.55  # of the velocity, until its swing has been seen. Up to twice this, as the stir passes STIRRED
STIRRED = 1.0  # (m/s²)²
CALM_TILT, STIRRED_TILT = 0.1**2, 0.04**2  # the variance of a tilt taken from the force: this, and this per (m/s²)²
FIT_TIME, FIT_SIGMA = 1.05, 0.2  # the fit lasts at least so long, and until the tilt's errors are so small
FIT_MEMORY = 30.0
FIRST_PATIENCE = 1.0  # for how long a field that has only just been learnt outlasts a disturbance
