"""One tick of sensing: where each robot is, and whether that can be believed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, index_points, norm
from wcl_ros.fleet import Fleet, Motion, PerRobot, column
from wcl_ros.sensing.agreement import DRIVE, MotionCheck
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.readings import Readings
from wcl_ros.sensing.scan import Scan
from wcl_ros.sensing.scanners import Scanners
from wcl_ros.sensing.surroundings import Surroundings
from wcl_ros.sensing.tracker import LONGEST_PREDICTION, Tracker
from wcl_ros.sensing.trust import RETRY_WAIT, Trust
from wcl_ros.world.floor import Floor

WARM_UP = 0.5  # seconds after the first pose, for the others to come and their noise to show
NOISE_MARGIN = 1.5  # standard deviations of a pose, which are about four of the smoothed one
DEVIATION_MARGIN = 0.2  # of a stated deviation: AMCL states several times its real error
DEEP = 0.5  # of their two radii: robots whose centres are nearer than this cannot both be right
DOUBT_RADIUS = 0.65  # of the way missed: half of it, and some for not knowing its direction
RETRY_ROOM = 0.4  # metres all round: more than a try in a wrong direction takes
CONFIRMED = 5.0  # seconds without a fault after which a jump is believed, even with no driving


@dataclass(eq=False)
class History(PerRobot):
    """For how long each robot has been faulty, and sound: both (n,) s, and one of them 0."""

    faulty_for: Array = column(0.0)
    sound_for: Array = column(0.0)


class Estimator:
    """Tracks the poses, checks them against the floor, each other and the commands, and concludes.

    Attributes:
        ready: Whether the wait for the first poses is over.
        retired: The robots that are obstacles, and not to be driven.
        scanning: The robots that may drive only while their scans come.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.ready = False
        self.retired: set[str] = set()
        self.scanning: set[str] = set()
        self._scanners = Scanners(fleet)
        self.surroundings = Surroundings(fleet, self._scanners)
        self.tracker, self._check = Tracker(fleet), MotionCheck(fleet)
        self._trust, self._history = Trust(fleet, self._check), History.blank(len(fleet))
        self._fleet, self._enabled = fleet, False
        self._time, self._first_seen = -np.inf, np.inf

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        for part in (self.tracker, self._check, self._trust, self._scanners, self.surroundings):
            part.set_fleet(fleet)
        self._history, self._fleet = self._history.carry_over(self._fleet, fleet), fleet

    def update(
        self, now: float, readings: Readings, scans: Mapping[str, Scan], floor: Floor | None
    ) -> Estimate:
        """Take in the new poses and scans, and return what is known now."""
        elapsed, self._time = min(now - self._time, LONGEST_PREDICTION), now
        track, trust, index = self.tracker.track, self._trust, self._fleet.index
        numbered = {index[name]: scan for name, scan in scans.items() if name in self.scanning}
        steps = self.tracker.update(now, readings)
        faults = self._find_pose_faults(floor)
        faults[[index[name] for name in self.retired]] = Fault.RETIRED

        self._check.update(elapsed, steps, track, trust.doubted)
        unchecked = (faults != Fault.NONE) | self._fleet.takes_goals | (not self._enabled)
        after_gap = np.isfinite(readings.arrived)  # a pose that shows no step
        after_gap[steps.robots] = False
        self._check.restart(unchecked | after_gap)
        trust.update(elapsed * self._enabled, track, faults, self._find_roomy(floor))
        faults = np.where(faults == Fault.NONE, trust.record.fault, faults)
        if self.scanning:
            scanning = np.array([name in self.scanning for name in self._fleet.names])
            of_scans = self._find_scan_faults(numbered, scanning, floor)
            faults = np.where(faults == Fault.NONE, of_scans, faults)
        self._note(elapsed, faults != Fault.NONE)

        estimate = self._conclude(faults)
        if self.scanning and floor is not None:
            self.surroundings.update(now, numbered, estimate, track, floor)
            estimate.top_speed[scanning & ~self.surroundings.sighted] = 0
        return estimate

    def expect(self, motion: Motion, commands: Array, enabled: bool) -> None:
        """Take note of what the robots have been told. If not `enabled`, others may move them."""
        self.tracker.expect(motion)
        self._check.expect(commands)
        self._enabled = enabled

    def forgive(self) -> None:
        """Give the robots that are stopped for good another chance, as a person has asked."""
        self.tracker.forgive()
        self._trust.forgive()
        self._scanners.forgive()

    def explain(self, robot: int, fault: Fault) -> str:
        """Return a robot's fault in words."""
        detail = self._trust.explain(robot) if fault == self._trust.record.fault[robot] else ''
        return f'{fault.text} ({detail})' if detail else fault.text

    def _find_pose_faults(self, floor: Floor | None) -> Array:
        faults, position = self.tracker.find_faults(), self.tracker.track.position
        live = np.flatnonzero(faults == Fault.NONE)
        radius = self._fleet.radius[live]
        tree = index_points(position[live])
        pairs = tree.query_pairs(2 * DEEP * radius.max(initial=0), output_type='ndarray')
        apart = norm(tree.data[pairs[:, 0]] - tree.data[pairs[:, 1]])
        faults[live[pairs[apart < DEEP * radius[pairs].sum(axis=1)]]] = Fault.OVERLAPS
        faults[self._find_swapped()] = Fault.SWAPPED
        if floor is not None:
            faults[(faults == Fault.NONE) & ~floor.contains(position)] = Fault.OFF_FLOOR
            self._wait_for_all(faults == Fault.NO_POSE)
        return faults

    def _find_scan_faults(
        self, scans: Mapping[int, Scan], scanning: Array, floor: Floor | None
    ) -> Array:
        track = self.tracker.track
        self._scanners.receive(scans, floor, track.position)
        faults = self._scanners.find_faults(self._time, scanning)
        return np.where(scanning & np.isnan(track.measured[:, 2]), Fault.SCAN_UNPLACED, faults)

    def _find_swapped(self) -> Array:
        """Return the robots whose poses have jumped to where another's has jumped from."""
        track = self.tracker.track
        jumped = np.flatnonzero(np.isfinite(track.before_jump[:, 0]))
        if len(jumped) < 2:
            return jumped[:0]
        apart, other = cKDTree(track.before_jump[jumped, :2]).query(track.position[jumped])
        return jumped[(apart < self._fleet.settings.max_jump) & (jumped[other] != jumped)]

    def _wait_for_all(self, unheard: Array) -> None:
        """At the start, wait for robots that are not heard yet: they may stand anywhere."""
        if not unheard.all():
            self._first_seen = min(self._first_seen, self._time)
        wait = max(WARM_UP, self._fleet.settings.grace_time if unheard.any() else 0)
        self.ready |= self._time >= self._first_seen + wait

    def _find_roomy(self, floor: Floor | None) -> Array:
        """Tell which long-stopped robots have room all round, wherever they may be."""
        track, roomy = self.tracker.track, self._trust.record.stopped_for > RETRY_WAIT
        roomy &= np.isnan(track.before_jump[:, 0]) & np.isfinite(track.position[:, 0])
        if floor is None or not roomy.any():
            return np.zeros_like(roomy)
        reach = self._fleet.radius + abs(self._check.sums.missed[:, DRIVE])
        placed = np.flatnonzero(np.isfinite(track.position[:, 0]))
        apart, nearest = cKDTree(track.position[placed]).query(track.position[roomy], [2])
        wanted = reach[roomy] + RETRY_ROOM
        room = apart[:, 0] - reach[placed].take(nearest[:, 0], mode='clip')
        clearance = floor.clearance(track.position[roomy], wanted.max())
        roomy[roomy] = np.minimum(room, clearance) >= wanted
        return roomy

    def _note(self, elapsed: float, faulty: Array) -> None:
        history = self._history
        self.tracker.coast(faulty & (history.sound_for > 0))
        history.faulty_for = (history.faulty_for + elapsed) * faulty
        history.sound_for = (history.sound_for + elapsed) * ~faulty
        self.tracker.confirm(~faulty & (self._trust.proven | (history.sound_for > CONFIRMED)))

    def _conclude(self, faults: Array) -> Estimate:
        track, fleet, settings = self.tracker.track, self._fleet, self._fleet.settings
        noise, stated = np.sqrt(track.variance), np.minimum(track.deviation, settings.max_deviation)
        margin = settings.safety_margin + NOISE_MARGIN * noise + DEVIATION_MARGIN * stated
        missed = self._check.sums.missed[:, DRIVE] * ~fleet.takes_goals
        course = self._scanners.state.course
        doubt, body = np.c_[missed.real, missed.imag], fleet.radius + margin
        centre = track.position + (doubt - track.dead_reckoned) / 2
        spread = norm(track.dead_reckoned) / 2 + DOUBT_RADIUS * abs(missed)
        jumped = np.isfinite(track.before_jump)
        other = np.where(jumped, track.before_jump, self._trust.bound_novices(track.position))
        return Estimate(
            position=track.position.copy(),
            yaw=track.yaw.copy(),
            noise=noise,
            margin=margin,
            doubt=doubt,
            disc=np.c_[centre, body + spread],
            other_disc=np.c_[other[:, :2], body + other[:, 2]],
            fault=faults,
            lost=(self._history.faulty_for > settings.grace_time) | (faults == Fault.RETIRED),
            top_speed=self._trust.compute_top_speed(),
            novice=self._trust.record.novice.copy(),
            deadband=self._trust.compute_deadband(),
            test_turn=self._trust.compute_test_turn(faults) * ~fleet.takes_goals,
            course=np.where(np.isinf(course), np.nan, course),
        )
