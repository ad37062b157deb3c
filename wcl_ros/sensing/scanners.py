"""The state of each robot's scanner: whether it works, and which way it lets the robot drive."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, wrap
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.scan import Scan
from wcl_ros.sensing.stamps import Delays
from wcl_ros.world.floor import Floor

SILENCE = 0.5  # seconds, unless `pose_timeout` is longer: two sweeps of the slowest scanners
FLANK = np.radians(30)  # that a robot must see to either side of its way, if its view is that wide
AIM = np.radians(5)  # by which a narrower view may be off that way
IN_RANGE = 0.5  # of its range: a scanner that gets nothing from a wall this near is blind


@dataclass(eq=False)
class Scanner(PerRobot):
    """What is known of each robot's scanner. Only `Scanners` writes it.

    Attributes:
        heard_at: (n,) s, when its last scan came.
        sweep: (n, 3) the first angle, the step and the number of its beams.
        live: (n,) for each beam, whether it has ever given a reading.
        course: (n,) rad in the body frame, the only way that the robot may drive; NaN for any.
        fault: (n,) what was wrong with its last scan.
    """

    heard_at: Array = column(-np.inf)
    sweep: Array = column(np.nan, 3)
    live: Array = column(None)
    course: Array = column(np.nan)
    fault: Array = column(0)


class Scanners:
    """Checks the scans as they come."""

    def __init__(self, fleet: Fleet) -> None:
        self.state, self.delays = Scanner.blank(len(fleet)), Delays.blank(len(fleet))
        self._fleet = fleet

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.state = self.state.carry_over(self._fleet, fleet)
        self.delays, self._fleet = self.delays.carry_over(self._fleet, fleet), fleet

    def forgive(self) -> None:
        """Take the present age of the scans as usual, as a person has asked."""
        self.delays = Delays.blank(len(self._fleet))

    def receive(self, scans: Mapping[int, Scan], floor: Floor | None, positions: Array) -> None:
        """Take in the new scans, by the robots' numbers."""
        robots, state = np.array(list(scans), int), self.state
        stamps, arrived = np.reshape([(s.stamp, s.arrived) for s in scans.values()], (-1, 2)).T
        self.delays.observe(robots, stamps, arrived, np.ones(len(robots), bool))
        state.heard_at[robots] = arrived
        for robot, scan in scans.items():
            readings, known = ~np.isnan(scan.distances), state.live[robot]
            sweep = scan.first_angle, scan.step, len(readings)
            if (state.sweep[robot] != sweep).any():
                state.sweep[robot], known = sweep, None
            if known is None or (readings > known).any():
                state.live[robot] = readings if known is None else readings | known
                state.course[robot] = self._choose_course(robot, scan, state.live[robot])
            state.fault[robot] = Fault.SCAN_AVERTED * np.isinf(state.course[robot])
            if floor is not None and not readings.any() and np.isfinite(positions[robot, 0]):
                reach = IN_RANGE * min(scan.limits[1], 1e3)
                if floor.clearance(positions[[robot]], reach)[0] < reach:
                    state.fault[robot] = Fault.SCAN_BLANK

    def find_faults(self, now: float, scanning: Array) -> Array:
        """Return the faults of the robots that are `scanning`."""
        longest = max(SILENCE, self._fleet.settings.pose_timeout)
        silent = (now > self.state.heard_at + longest) | (self.delays.lateness > longest)
        return np.where(silent, Fault.NO_SCAN, self.state.fault) * scanning

    def _choose_course(self, robot: int, scan: Scan, live: Array) -> float:
        """Return the robot's `course`, or inf if it has none that it can see."""
        if not self._fleet.differential[robot]:
            # Beams with no reading may only see far. But to face the others does no harm.
            middle, half_width = scan.find_view(live)
            return middle if half_width < np.pi else np.nan
        middle, half_width = scan.find_view()
        offsets = abs(wrap(np.array([0, np.pi]) - middle))
        seen = offsets <= (max(half_width - FLANK, AIM) if half_width < np.pi else np.pi)
        return 0.0 if seen[0] else np.pi if seen[1] else np.inf
