"""The figures by which the INS judges its receiver, its heading and itself. Times are seconds, and angles radians.

The kernels and the float64 reference share these numbers, and none of the arithmetic.
"""

# The receiver's noise: factors on its stated variances
NOISE_TIME = 5.0  # over which a factor follows the innovations
NOISE_STEP = 0.2  # the most that one fix counts for
NOISE_SQUARE = 9.0  # and the largest squared innovation
LEAST_NOISE = 0.01, 0.6  # of a position and of a velocity
MOST_NOISE = 4.0, 40.0
CAUTION = 1.0, 1.5  # squared innovations count so many times, since a velocity's are never quite white
USUAL_NOISE = 1.5  # what a velocity's factor has beyond this is its excess
POOR = 10.0  # up to which factor the filter still counts as well, if the witness agrees
ERROR_TIME = 1.0  # for which that excess keeps its sign
STRAY_TIME = 2.0  # over which position innovations are averaged
USUAL_STRAY = 0.5  # the square of that mean, in white variances, that chance explains
WILD_TIME = 60.0  # for which a receiver's wandering counts in the published sigma
FLOWING = 2_500_000  # microseconds since a fix within which fixes count as coming

# Who shares the blame for an excess or a stray: variances per second, for each unit of it
BLAME_VELOCITY = 0.05  # in the velocity's stated variances
BLAME_DELAY = 2e-4
BLAME_GYRO = 4e-7  # until a heading has been confirmed
VAGUE_DELAY, VAGUE_GYRO = 0.22, 0.02  # sigmas at which those two take no more
BLAME_STRAY = 0.05  # on the velocity, where nothing else measures that
WALK_BY_EXCESS, WALK_BY_STRAY = 2.0, 20.0  # in the receiver's usual walks
COMPASS_BY_EXCESS = 10.0  # in the compass's variances: it must not win because the receiver is doubted
BAROMETER_FIRST = 12  # times `recovery` for which a working barometer outweighs rejected heights
HEIGHT_ERROR_TIME = 5.0  # beside a barometer, a receiver's heights count as one for each such time

# The delays
FIRST_DELAYS = 0.15, 0.2  # of position and velocity
EARLIEST, LATEST = -0.3, 1.6  # below zero, it is the IMU's stamps that are late
LEAST_WIDTH = 0.2  # either side of a fix, over which its acceleration is averaged

# The witness
TREND_TIME, SWING_TIME, EVIDENCE_TIME = 5.0, 2.0, 12.0
ENOUGH = 1.5  # m²/s of swings that the IMU and the receiver share
CONFIRMING, TURNING, TURNING_BACK, DOUBTING = 0.75, 0.6, 0.4, 0.35  # the likeness that each verdict needs
AGREEING, DISAGREEING, OPPOSED = 0.4, 0.6, 1.1  # angles
SETTLED_HEADING, SETTLED_TILT, SETTLED_GYRO = 0.15, 0.02, 0.002  # sigmas under which it first confirms

# Alignment
MATCHED = 0.2  # the heading's sigma at which matching ends
DRIFTED = 0.35
TRAVEL_TIME = 4.0  # over which the distance covered is summed
TRAVELLED = 8.0  # in its own sigmas
COURSE_SPEED = 5.0  # m/s
COURSE_AFTER = 2_000_000  # microseconds that matching gets first, as it does not assume that x points forward
CRAWL_AFTER = 8_000_000
FORCE_TIME = 3.0  # over which the specific force is averaged
LOST_TILT, LOST_HEADING = 0.5, 0.8  # sigmas beyond which the errors are no longer small
UNWEIGHED = 0.45  # the tilt's sigma where the force is not gravity's

# What is published
ASSUMED = 1.05  # the least sigma of a heading that nothing has confirmed: a half turn is three of them
MISFIT = 0.25  # of the attitude's variance, added to it for each unit of excess
MOST_LEAN = 0.05  # that a horizontal force adds to the tilt's sigma, until a heading has been confirmed
VAGUE_SPEED, VAGUE_TILT = 15.0, 0.3  # sigmas from which a value says nothing
UNBOUNDED = 40.0  # the sigma at which a climb rate that nothing measures is held
