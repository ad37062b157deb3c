"""What several models in this package assume alike. Each keeps its other numbers beside it."""

import math

from scipy.special import chdtri


def _find_score(probability: float) -> float:
    """Return the length that a standard normal vector of x, y and yaw exceeds so seldom."""
    return math.sqrt(chdtri(3, probability))


# Scores are in standard deviations. Each is set by the chance that a sound robot has a higher one.
WARY_SCORE = _find_score(0.05)  # Above this, a robot is given more room.
OUTLIER_SCORE = _find_score(1e-3)  # Above this, one pose is no noise, and a robot is slowed.
ALARM_SCORE = _find_score(1e-7)  # Above this it is stopped, by chance once in 278 hours at 10 Hz.

# A turn is compared with a drive by how far it moves a point at this many metres from the centre,
# which is about the rim of an indoor robot.
TURN_RADIUS = 0.25
# Two poses, or a hit and a wall, that are fewer metres apart are at one place.
# Maps have cells of 5 cm, and each of the two may be off by one.
SAME_PLACE = 0.1
# Two hits that are fewer metres apart are on one surface: a cell of the map to either side.
SAME_SURFACE = 0.2
# A robot that has moved fewer metres, by a pose with some noise, may not have moved at all.
LEAST_MOVE = 0.05
# The position that a localiser such as AMCL finds has a standard deviation of this many metres.
# Along each axis, this makes its mean distance from the truth about 0.1 m, as measured.
LOCALISER_ERROR = 0.07
# A scanner's range may be off by this many metres: data sheets state one to three centimetres.
RANGE_ERROR = 0.02
# No localiser corrects a heading by more radians than this at once.
LARGEST_YAW_CORRECTION = 0.6
# A message that is older than this many seconds is of no use for steering.
STALE_AGE = 1.0
# What a robot has shown, or seen, is believed for this many seconds.
# That is enough for a slow robot to turn round, and to drive where it has looked.
MEMORY_TIME = 10.0
