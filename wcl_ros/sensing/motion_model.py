"""How a sound robot moves when it is told to, and how far it may stray from that.

This is the velocity motion model of Thrun, Burgard and Fox (Probabilistic Robotics, 5.3), with a
delay. The drive follows its command within its limits. Its pose shows that later, by anything up
to the longest delay, so the model expects half of that and counts the rest as noise.

Errors are reckoned in the frame of travel: along the way, across it, and in the sense of the turn.
All three are in metres, a turn by `TURN_RADIUS`. They are sized for a *window*: the last
`WINDOW_WAY` of a slow robot, or the last `WINDOW_TIME` of a fast one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, bearing, cap, norm, rotate
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.sensing.assumptions import MEMORY_TIME, TURN_RADIUS

RESPONSE_TIME = 0.15  # A drive may take this many seconds to respond, beyond `max_latency`.

# The next three are standard deviations within one window.
# A robot is off along its way by this share of it: wheels slip, and speeds are not calibrated.
SLIP = 0.1
DRIFT = 0.05  # It is off across its way by this share of it, since a heading is never exact.
WANDER = 0.008  # The error of a pose changes by this many metres, apart from its white noise.

# A way of this many metres stands out from that wander, and is less than a body's length.
WINDOW_WAY = 0.15
WINDOW_TIME = 0.75  # This many seconds are longer than a delay, or a few lost commands in a row.
# One pose fills at most this share of a window, so that none decides alone.
LARGEST_WINDOW_SHARE = 0.2


def to_metres(changes: Array) -> Array:
    """Return rows of x, y and yaw with the yaw as a way."""
    return changes * [1, 1, TURN_RADIUS]


def rotate_rows(rows: Array, angle: Array) -> Array:
    """Turn the x and y of rows of x, y and yaw anticlockwise."""
    return np.column_stack([rotate(rows[:, :2], angle), rows[:, 2]])


class TravelFrame(NamedTuple):
    """Each robot's direction of travel on the map in radians, and the sign of its turn."""

    direction: Array
    sense: Array

    def from_map(self, changes: Array) -> Array:
        """Return changes of x, y and yaw as metres along, across and round."""
        rows = rotate_rows(changes, -self.direction)
        rows[:, 2] *= self.sense * TURN_RADIUS
        return rows

    def to_map(self, ways: Array) -> Array:
        """Return metres along, across and round as changes of x, y and yaw."""
        rows = rotate_rows(ways, self.direction)
        rows[:, 2] *= self.sense / TURN_RADIUS
        return rows


@dataclass(eq=False)
class Drives(PerRobot):
    """The state of the model. Twists are in the frame of the commands, in m/s and rad/s.

    Attributes:
        command: (n, 3) the last twist that was sent.
        prompt: (n, 3) the twist of a robot that obeys at once, within its accelerations.
        expected: (n, 3) that twist, delayed: what the poses should show now.
        sluggish: (n, 3) that twist, delayed twice: what the latest poses would show.
        way: (n, 3) m along, across and round that the robot should have gone since its last pose.
        timing_variance: (n, 3) m², of that way, from not knowing the delay.
    """

    command: Array = column(0.0, 3)
    prompt: Array = column(0.0, 3)
    expected: Array = column(0.0, 3)
    sluggish: Array = column(0.0, 3)
    way: Array = column(0.0, 3)
    timing_variance: Array = column(0.0, 3)


class MotionModel:
    """Turns commands into expected changes of pose, with their variances."""

    def __init__(self, fleet: Fleet) -> None:
        self.drives = Drives.blank(len(fleet))
        self._fleet = fleet

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.drives = self.drives.carry_over(self._fleet, fleet)
        self._fleet = fleet

    @property
    def driving(self) -> Array:
        """Which robots should be under way: faster than a pose wanders."""
        return norm(self.drives.expected[:, :2]) > WANDER / WINDOW_TIME

    def advance(self, elapsed: float) -> None:
        """Let some seconds pass under the last commands."""
        fleet = self._fleet
        drives = self.drives
        scale = fleet.compute_wheel_scale(norm(drives.command[:, :2]), drives.command[:, 2])
        change = scale[:, None] * drives.command - drives.prompt
        most_turn = fleet.max_turn_acceleration * elapsed
        drives.prompt[:, :2] += cap(change[:, :2], fleet.max_acceleration * elapsed)
        drives.prompt[:, 2] += np.clip(change[:, 2], -most_turn, most_turn)

        delay = (fleet.settings.max_latency + fleet.period + RESPONSE_TIME) / 2
        caught_up = 1 - np.exp(-elapsed / delay)
        drives.expected += caught_up * (drives.prompt - drives.expected)
        drives.sluggish += caught_up * (drives.expected - drives.sluggish)

        # A wrong delay gives a wrong velocity, for about as long as that delay.
        frame = TravelFrame(bearing(drives.expected), np.ones(len(fleet)))
        velocity_error = frame.from_map(drives.expected - drives.sluggish)
        drives.timing_variance += velocity_error**2 * delay * elapsed
        drives.way += abs(frame.from_map(drives.expected)) * elapsed

    def compute_change(self, yaw: Array, seconds: Array | float) -> Array:
        """Return the (n, 3) change of pose on the map that is expected in a short time."""
        change = self.drives.expected * np.reshape(seconds, (-1, 1))
        return rotate_rows(change, (yaw + change[:, 2] / 2) * ~self._fleet.world_frame)

    def find_frame(self, yaw: Array) -> TravelFrame:
        """Return the frame of travel of robots with these headings."""
        expected = self.drives.expected
        direction = bearing(expected) + yaw * ~self._fleet.world_frame
        return TravelFrame(direction, np.where(expected[:, 2] < 0, -1.0, 1.0))

    def compute_share(self, seconds: Array) -> Array:
        """Return the (n, 3) share of a window that each robot has gone since its last pose."""
        drive, _, turn = self.drives.way.T
        # A robot that drives straight on shows that it does not turn, but not the reverse.
        by_way = np.column_stack([drive, drive, drive + turn]) / WINDOW_WAY
        by_time = np.minimum(seconds / WINDOW_TIME, LARGEST_WINDOW_SHARE)
        return np.minimum(by_way, by_time[:, None])

    def compute_variance(self, share: Array, seconds: Array) -> Array:
        """Return the (n, 3) m² by which robots may have strayed since their last poses."""
        drive, _, turn = self.drives.way.T
        share = np.maximum(share, np.maximum(seconds, self._fleet.period)[:, None] / MEMORY_TIME)
        along = np.hypot(SLIP * drive, DRIFT * turn)
        across = DRIFT * np.hypot(drive, turn)
        around = np.hypot(SLIP * turn, DRIFT * drive)
        in_window = (np.column_stack([along, across, around]) / share) ** 2 + WANDER**2
        # A sum that fades by a share at each step has 1 / (2 share) times the variance of a step.
        return 2 * share * in_window + self.drives.timing_variance

    def restart(self, robots: Array) -> None:
        """Reckon from now on for some robots, given as a mask, since their poses have come."""
        self.drives.way[robots] = 0
        self.drives.timing_variance[robots] = 0
