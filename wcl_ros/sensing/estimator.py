"""One tick of sensing: where each robot is, and whether that can be believed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, index_points, norm
from wcl_ros.fleet import Fleet, Motion
from wcl_ros.sensing.assumptions import STALE_AGE
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.ground import Ground
from wcl_ros.sensing.life import Life
from wcl_ros.sensing.motion_model import SLIP
from wcl_ros.sensing.readings import Readings
from wcl_ros.sensing.scan import Scan
from wcl_ros.sensing.stamps import LONGEST_DELAY
from wcl_ros.sensing.supervisor import Supervisor
from wcl_ros.sensing.surroundings import Surroundings
from wcl_ros.sensing.tracker import Tracker
from wcl_ros.world.floor import Floor

# The fleet waits this many seconds after the first pose, for the others to come and their noise to
# show.
WARM_UP = 0.5
# A robot's margin grows by this many standard deviations of a measured pose. At low speed that is
# four standard deviations of the filtered pose.
NOISE_MARGIN = 1.5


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
        self.tracker = Tracker(fleet)
        self.surroundings = Surroundings(fleet)
        self._supervisor = Supervisor(fleet, self.tracker)
        self._motion = Motion.blank(len(fleet))
        self._fleet = fleet
        self._enabled = False
        self._time = -np.inf
        self._first_seen = np.inf

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        for part in (self.tracker, self._supervisor, self.surroundings):
            part.set_fleet(fleet)
        self._motion = self._motion.carry_over(self._fleet, fleet)
        self._fleet = fleet

    def update(
        self,
        now: float,
        readings: Readings,
        scans: Mapping[str, Sequence[Scan]],
        floor: Floor | None,
        ground: Ground | None,
    ) -> Estimate:
        """Take in the new poses and scans, and return what is known now."""
        # After a longer gap between two ticks, the robots have timed out and stand.
        elapsed = min(now - self._time, STALE_AGE)
        self._time = now
        innovations = self.tracker.update(now, elapsed, readings)
        faults = self._find_pose_faults(floor, ground)
        driven = ~self._fleet.takes_goals & self._enabled
        usable = faults == Fault.NONE
        motion_faults = self._supervisor.update(elapsed, innovations, driven, usable, floor)
        estimate = self._conclude(np.where(usable, motion_faults, faults), usable)
        estimate.heard = np.isfinite(readings.arrived)
        if self.scanning:
            self._take_in_scans(scans, estimate, usable, ground if floor else None)
        self._update_lives(elapsed, estimate)
        return estimate

    def expect(self, motion: Motion, commands: Array, enabled: bool) -> None:
        """Take note of what the robots have been told. If not `enabled`, others may move them."""
        self.tracker.filter.model.drives.command[:] = commands
        self._motion = motion
        self._enabled = enabled

    def forgive(self) -> None:
        """Give the robots that are stopped for good another chance, as a person has asked."""
        self.tracker.forgive()
        self._supervisor.forgive()
        self.surroundings.forgive()

    def explain(self, robot: int, fault: Fault) -> str:
        """Return a robot's fault in words."""
        detail = ''
        if fault == Fault.SCAN_BLIND:
            detail = self.surroundings.explain(robot)
        elif fault >= Fault.FROZEN:
            detail = self._supervisor.explain(robot)
        return f'{fault.text} ({detail})' if detail else fault.text

    def _take_in_scans(
        self,
        scans: Mapping[str, Sequence[Scan]],
        estimate: Estimate,
        usable: Array,
        ground: Ground | None,
    ) -> None:
        """Pass the scans on by their robots' numbers. Without a heading none can be placed."""
        index = self._fleet.index
        numbered = {index[name]: scans.get(name, ()) for name in sorted(self.scanning)}
        lacks_heading = np.isnan(self.tracker.track.measured[:, 2]) & usable
        for robot in np.flatnonzero(lacks_heading):
            if robot in numbered:
                estimate.fault[robot] = Fault.SCAN_UNPLACED
        self.surroundings.update(self._time, numbered, estimate, self._motion, ground)

    def _find_pose_faults(self, floor: Floor | None, ground: Ground | None) -> Array:
        faults = self.tracker.find_faults()
        position = self.tracker.filter.belief.position
        faults[self._find_overlapping(np.flatnonzero(faults == Fault.NONE))] = Fault.OVERLAPS
        faults[self._find_swapped()] = Fault.SWAPPED
        if floor is not None:
            off_floor = (faults == Fault.NONE) & ~floor.contains(position)
            # Nav2 knows nothing of our zones. To stop a robot in one would leave it there.
            navigated = off_floor & self._fleet.takes_goals
            if ground is not None and navigated.any():
                off_floor[navigated] = ~ground.is_open(position[navigated])
            faults[off_floor] = Fault.OFF_FLOOR
            self._wait_for_all(faults == Fault.NO_POSE)
        faults[[self._fleet.index[name] for name in self.retired]] = Fault.RETIRED
        return faults

    def _find_overlapping(self, robots: Array) -> Array:
        """Return those of some robots whose centres are within another's body."""
        radius = self._fleet.radius[robots]
        tree = index_points(self.tracker.filter.belief.position[robots])
        pairs = tree.query_pairs(radius.max(initial=0), output_type='ndarray')
        apart = norm(tree.data[pairs[:, 0]] - tree.data[pairs[:, 1]])
        return robots[pairs[apart < radius[pairs].mean(axis=1)]]

    def _find_swapped(self) -> Array:
        """Return the robots whose poses have jumped to where another's has jumped from."""
        track = self.tracker.track
        jumped = np.flatnonzero(np.isfinite(track.before_jump[:, 0]))
        if len(jumped) < 2:
            return jumped[:0]
        apart, other = cKDTree(track.before_jump[jumped, :2]).query(track.measured[jumped, :2])
        return jumped[(apart < self._fleet.settings.max_jump) & (jumped[other] != jumped)]

    def _wait_for_all(self, unheard: Array) -> None:
        """At the start, wait for robots that are not heard yet: they may stand anywhere."""
        if not unheard.all():
            self._first_seen = min(self._first_seen, self._time)
        wait = max(WARM_UP, self._fleet.settings.grace_time if unheard.any() else 0)
        self.ready |= self._time >= self._first_seen + wait

    def _update_lives(self, elapsed: float, estimate: Estimate) -> None:
        """Move the robots' lives on by their faults, and complete the estimate with that."""
        trust = self._supervisor.trust
        evidence = self._supervisor.check.evidence
        driving = self.tracker.filter.model.driving
        trust.update(elapsed, estimate.fault, evidence, estimate.position, driving)
        estimate.life = trust.record.life
        estimate.may_be_mirrored = trust.record.may_be_mirrored.copy()
        estimate.top_speed = np.minimum(estimate.top_speed, trust.compute_top_speed(evidence))
        # A jump is believed once the robot has driven as told, or once it has been sound for so
        # long that no pose from before can still be on its way.
        record = trust.record
        self.tracker.confirm((record.life == Life.TRUSTED) | (record.sound_for > LONGEST_DELAY))

    def _conclude(self, faults: Array, usable: Array) -> Estimate:
        """Return the estimate as far as the poses tell, with the discs that hold each robot."""
        fleet = self._fleet
        supervisor = self._supervisor
        belief = self.tracker.filter.belief
        evidence = supervisor.check.evidence
        margin = fleet.settings.safety_margin + NOISE_MARGIN * belief.noise
        margin += supervisor.stated_error
        body = fleet.radius + margin

        # The robot is somewhere between its last pose, and where its commands have led since that
        # was last seen to follow them. It may have strayed from that way to either side.
        doubt = supervisor.measure_doubt()
        dead_reckoned = belief.dead_reckoned[:, :2]
        centre = belief.position + (doubt - dead_reckoned) / 2
        way = norm(doubt) + norm(dead_reckoned)
        spread = way / 2 + SLIP * way
        before_jump = self.tracker.track.before_jump
        other = np.where(np.isfinite(before_jump), before_jump, supervisor.bound_mirrored())

        # A turn also makes AMCL speak.
        probed = (supervisor.recovery.probed & usable) | (faults == Fault.OLD_FIX)
        return replace(
            Estimate.blank(len(fleet)),
            position=belief.position.copy(),
            yaw=np.nan_to_num(belief.pose[:, 2]),
            noise=belief.noise,
            margin=margin,
            doubt=doubt,
            disc=np.column_stack([centre, body + spread]),
            other_disc=np.column_stack([other[:, :2], body + other[:, 2]]),
            fault=faults,
            top_speed=fleet.max_speed.copy(),
            lagging=evidence.lagging,
            probed=probed & ~fleet.takes_goals & ~fleet.world_frame,
        )
