"""Tests the robots' motion, holds those that fail, and bounds where each may really be."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.sensing.agreement import ODOMETRY_REACH, MotionCheck, measure_wariness
from wcl_ros.sensing.assumptions import LEAST_MOVE
from wcl_ros.sensing.diagnosis import Diagnosis, diagnose
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.life import Life
from wcl_ros.sensing.motion_model import WANDER
from wcl_ros.sensing.pose_filter import Innovations
from wcl_ros.sensing.recovery import Recovery
from wcl_ros.sensing.tracker import Tracker
from wcl_ros.sensing.trust import Trust
from wcl_ros.world.floor import Floor

# A trial needs this many metres all round, which is more than one in a wrong direction takes.
TRIAL_ROOM = 0.4
# This share of a stated deviation is real error, since AMCL states several times too much.
REAL_SHARE = 0.2


@dataclass(eq=False)
class Verdicts(PerRobot):
    """For each robot, the (n,) fault that it was last held for, and (n,) words to add to that."""

    fault: Array = column(0)
    detail: Array = column(None)


class Supervisor:
    """Runs the check, the recovery and the trust on a tracker's innovations."""

    def __init__(self, fleet: Fleet, tracker: Tracker) -> None:
        self.check = MotionCheck(fleet)
        self.recovery = Recovery(fleet)
        self.trust = Trust(fleet)
        self._verdicts = Verdicts.blank(len(fleet))
        self._tracker = tracker
        self._fleet = fleet

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        for part in (self.check, self.recovery, self.trust):
            part.set_fleet(fleet)
        self._verdicts = self._verdicts.carry_over(self._fleet, fleet)
        self._fleet = fleet

    @property
    def stated_error(self) -> Array:
        """The (n,) m of error that the robots' localisers admit to."""
        stated = self._tracker.track.deviation
        return REAL_SHARE * np.minimum(stated, self._fleet.settings.max_deviation)

    def update(
        self, elapsed: float, new: Innovations, driven: Array, usable: Array, floor: Floor | None
    ) -> Array:
        """Return the faults of motion. Only `driven` robots with `usable` poses can fail."""
        check = self.check
        holds = self.recovery.holds
        belief = self._tracker.filter.belief
        check.update(elapsed, new, np.nan_to_num(belief.pose[:, 2]), self.stated_error)
        check.restart(~driven)
        self._believe(self._tracker.track.renewed | (~driven & (holds.failures == 0)))

        self.recovery.acquit(self.trust.record.proof[:, 0] > ODOMETRY_REACH)
        if holds.held.any():
            mended = self.recovery.watch(elapsed, belief, new, self._tracker.track.renewed)
            self._believe(mended)
            self._release(mended | self._find_room_for_trial(self.recovery.waiting & driven, floor))
        for robot in np.flatnonzero(check.find_failing() & usable).tolist():
            if not holds.held[robot]:
                self._hold(robot)
        return self._name_faults()

    def forgive(self) -> None:
        """Give every robot a new row of trials, as a person has asked."""
        self._believe(self.recovery.holds.held)
        self._release(self.recovery.holds.held.copy())
        self.recovery.acquit(np.ones(len(self._fleet), bool))

    def explain(self, robot: int) -> str:
        """Return what there is to add to the text of a held robot's fault."""
        given_up = 'no more tries until ~/reset' if self.recovery.given_up[robot] else ''
        return ', '.join(filter(None, [self._verdicts.detail[robot], given_up]))

    def measure_doubt(self) -> Array:
        """Return the (n, 2) way from each robot's pose to where else it may be."""
        evidence = self.check.evidence
        failed = (self.recovery.holds.failures > 0) & (self.trust.record.life != Life.TRUSTED)
        weight = np.maximum(measure_wariness(norm(evidence.mismatch)), failed)
        # A robot that is being pulled one way is off by as much as the next pull will show.
        next_pull = evidence.last_pull * measure_wariness(norm(evidence.pull))[:, None]
        return evidence.missed[:, :2] * weight[:, None] + next_pull

    def bound_mirrored(self) -> Array:
        """Return (n, 3) discs around the held robots whose poses may be mirrored; NaN for others.

        Each disc holds its robot's centre. Nothing that such a pose has shown is confirmed, except
        how far the robot has come.
        """
        record = self.trust.record
        way = self.trust.measure_way(self._tracker.filter.belief.position)
        discs = np.column_stack([record.set_off_at, way])
        discs[~(record.may_be_mirrored & self.recovery.holds.held)] = np.nan
        return discs

    def _hold(self, robot: int) -> None:
        evidence = self.check.evidence
        names = self._fleet.names
        if (twin := self.check.find_twin(robot)) is not None:
            # A trial of either would drive the other blindly.
            for one, other in ((robot, twin), (twin, robot)):
                self.recovery.hold_for_good(one)
                self._note(one, Diagnosis(Fault.SWAPPED, f'probably {names[other]}'))
        elif norm(evidence.told[robot]) < WANDER:
            self.recovery.hold_until_still(robot)
            self._note(robot, Diagnosis(Fault.UNCOMMANDED))
        else:
            way = self.trust.measure_way(self._tracker.filter.belief.position)[robot]
            self.recovery.hold(robot, evidence.has_stalled(robot), way < LEAST_MOVE)
            self._note(robot, diagnose(robot, evidence, self._tracker, self._fleet))

    def _note(self, robot: int, diagnosis: Diagnosis) -> None:
        self._verdicts.fault[robot] = diagnosis.fault
        self._verdicts.detail[robot] = diagnosis.detail

    def _believe(self, robots: Array) -> None:
        self.check.believe(robots)
        self.trust.believe(robots)

    def _release(self, robots: Array) -> None:
        self.recovery.release(robots)
        self.check.restart(robots)

    def _name_faults(self) -> Array:
        holds = self.recovery.holds
        faults = self._verdicts.fault * holds.held
        turns = (holds.ignored_turn > 0) & ~holds.unresponsive & np.isnan(holds.changed_for)
        faults[(faults == Fault.IMMOBILE) & turns] = Fault.BLOCKED
        return faults

    def _find_room_for_trial(self, robots: Array, floor: Floor | None) -> Array:
        """Tell which of some robots have room for a trial all round, wherever they may be."""
        position = self._tracker.filter.belief.position
        has_room = robots & np.isnan(self._tracker.track.before_jump[:, 0])
        if floor is None or not has_room.any():
            return np.zeros_like(has_room)
        reach = self._fleet.radius + norm(self.measure_doubt())
        placed = np.flatnonzero(np.isfinite(position[:, 0]))
        apart, nearest = cKDTree(position[placed]).query(position[has_room], [2])
        wanted = reach[has_room] + TRIAL_ROOM
        room = apart[:, 0] - reach[placed].take(nearest[:, 0], mode='clip')
        clearance = floor.clearance(position[has_room], wanted.max())
        has_room[has_room] = np.minimum(room, clearance) >= wanted
        return has_room
