"""The one controller behind `wcl run` and the coordinator: poses in, commands out."""

from collections.abc import Sequence
from itertools import compress
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from wcl_ros.arrays import Array, norm
from wcl_ros.control import drive
from wcl_ros.control.fleet import Fleet, Overrides
from wcl_ros.control.pilot import LOOKAHEAD, Pilot
from wcl_ros.control.plan import Plan, Situation
from wcl_ros.control.planner import Planner
from wcl_ros.control.safety import PASSING_ROOM, SafetyFilter
from wcl_ros.control.tracker import Fault, Tracker
from wcl_ros.control.traffic import give_way
from wcl_ros.settings import Settings
from wcl_ros.world.floor import Floor

GATHERING = 0.5  # seconds after the first pose, for the others to come and their noise to show
PLANNING_ROOM = 0.005  # metres: a passage in a plan is this much wider than the filter demands


class PlanSource(Protocol):
    """A planner, here or in another process."""

    def plan(self, floor: Floor, situation: Situation) -> Plan | None:
        """Return what is new; None if the answer is not there yet."""


class Controller:
    """Tracks the robots, asks the planner, follows its routes, and keeps every command safe.

    Attributes:
        floor: The map. Until there is one, all commands are zero.
        targets: The (k, 2) points that the cage law surrounds.
        retired: Robots that are obstacles, and not to be driven.
        faults: For each robot, why it may not drive.
        wanted: The velocities that the law asked for at the last step.
        situation: The fleet as the planner saw it at the last step.
    """

    def __init__(
        self,
        names: Sequence[str],
        settings: Settings,
        floor: Floor | None = None,
        overrides: Overrides | None = None,
        planner: PlanSource | None = None,
    ) -> None:
        self.floor, self.settings = floor, settings
        self.targets: Array = np.empty((0, 2))
        self.retired: set[str] = set()
        self.situation: Situation | None = None
        self.fleet = Fleet(names, settings, overrides or {})
        self.pilot = Pilot(self.fleet, settings.seed)
        self._planner = planner or Planner()
        self._news = Plan(searching=True)
        self._first_seen: float | None = None
        self._gathered = False
        self.faults: Array
        self.wanted: Array
        self.forget_poses()

    def configure(self, names: Sequence[str], settings: Settings, overrides: Overrides) -> None:
        """Change the robots or the settings while running."""
        old, self.fleet, self.settings = self.fleet, Fleet(names, settings, overrides), settings
        self.tracker.set_fleet(self.fleet)
        self.pilot.set_fleet(self.fleet)
        self.faults = self.fleet.carry_over(old, self.faults, Fault.NO_POSE)
        self.wanted = self.fleet.carry_over(old, self.wanted, 0)

    def forget_poses(self) -> None:
        """Start afresh, as when the clock has jumped back."""
        self.tracker = Tracker(self.fleet)
        self.faults = np.full(len(self.fleet), Fault.NO_POSE)
        self.wanted = np.zeros((len(self.fleet), 2))
        self._first_seen, self._gathered = None, False

    def step(
        self, now: float, poses: ArrayLike, arrivals: ArrayLike | None = None, enabled: bool = True
    ) -> Array:
        """Return the (n, 3) commands: forward speed, sideways speed and turn rate.

        Args:
            now: The time in seconds. It never decreases.
            poses: The (n, 3) x, y and yaw of the robots.
            arrivals: When each pose came; NaN for a robot with no new pose. By default, all now.
            enabled: If false, plan as usual but return zeros.
        """
        settings, tracker, fleet = self.settings, self.tracker, self.fleet
        times = np.full(len(fleet), now) if arrivals is None else np.asarray(arrivals, float)
        fresh = np.flatnonzero(np.isfinite(times))
        tracker.advance(now)
        tracker.observe(fresh, np.asarray(poses, float)[fresh], times[fresh], settings)
        self.faults = self._find_faults()
        lost = tracker.note_faults(self.faults != Fault.NONE, settings) >= settings.grace_time
        velocity, turn_rate = np.zeros((len(fleet), 2)), np.zeros(len(fleet))
        self.wanted, self.situation = velocity, None
        if self.floor is not None and self._has_gathered(now):
            self._consult(self.floor, now, lost)
            if self.situation is not None:
                velocity, turn_rate = self._drive(self.floor, enabled)
        tracker.rows['velocity'], tracker.rows['turn_rate'] = velocity, turn_rate
        return drive.to_commands(fleet, velocity, turn_rate, tracker.rows['yaw'])

    @property
    def state(self) -> str:
        """What the fleet is doing: no_map, no_poses, planning, moving or settled."""
        if self.floor is None:
            return 'no_map'
        if self.situation is None or (self.faults != Fault.NONE).all():
            return 'no_poses'
        if self.wanted.any() or self.pilot.rows['troubled'].any():
            return 'moving'
        idle = (self.faults == Fault.NONE) & ~self.pilot.has_orders()
        return 'planning' if self._news.searching or idle.any() else 'settled'

    def explain(self) -> dict[str, str]:
        """Return, for each robot that is kept from its work, the reason."""
        names = self.fleet.names
        reasons = dict.fromkeys(self._news.blocked & set(names), 'it found no way to its goal')
        for robot in np.flatnonzero(self.pilot.rows['troubled']):
            reasons[names[robot]] = 'its way is blocked'
        for robot in np.flatnonzero(self.faults):
            reasons[names[robot]] = Fault(self.faults[robot]).text
        return reasons

    def _find_faults(self) -> Array:
        faults = self.tracker.find_faults(self.settings)
        if self.floor is not None:
            faults[(faults == Fault.NONE) & ~self.floor.contains(self.tracker.positions)] = (
                Fault.OFF_FLOOR
            )
        faults[[self.fleet.index[name] for name in self.retired]] = Fault.RETIRED
        return faults

    def _has_gathered(self, now: float) -> bool:
        """At the start, wait for robots that are not heard yet: they may stand anywhere."""
        unheard = self.faults == Fault.NO_POSE
        if self._first_seen is None and not unheard.all():
            self._first_seen = now
        if self._first_seen is not None:
            wait = max(GATHERING, self.settings.grace_time if unheard.any() else 0)
            self._gathered |= now - self._first_seen >= wait
        return self._gathered

    def _consult(self, floor: Floor, now: float, lost: Array) -> None:
        tracker, settings = self.tracker, self.settings
        placed = np.isfinite(tracker.positions[:, 0])
        lost = (lost & (self.faults != Fault.NONE)) | (self.faults == Fault.RETIRED)
        # A robot has its grace time only if the plan already counts on it.
        planned = self.pilot.has_orders()
        working = placed & ~lost & ((self.faults == Fault.NONE) | planned)
        self.pilot.forget(~working)
        if not working.any():
            return
        margins = tracker.compute_margins(settings)[working]
        rows = self.pilot.rows[working]
        self.situation = Situation(
            time=now,
            settings=settings,
            names=tuple(compress(self.fleet.names, working)),
            positions=tracker.positions[working],
            troubled=rows['troubled'] | ~planned[working],
            way_left=float(rows['left'].sum()),
            obstacles=tracker.compute_discs(settings)[placed & ~working] + [0, 0, PASSING_ROOM],
            radius=float(self.fleet.radius[working].max()),
            margin=float(margins.mean()) + PLANNING_ROOM,
            targets=self.targets,
            settled=not self._news.searching and bool(rows['resting'].all()),
        )
        news = self._planner.plan(floor, self.situation)
        if news is not None:
            self._news = news
            self.pilot.accept(news, tracker.positions)

    def _drive(self, floor: Floor, enabled: bool) -> tuple[Array, Array]:
        fleet, tracker, settings = self.fleet, self.tracker, self.settings
        period, sound = 1 / settings.rate, self.faults == Fault.NONE
        horizon = settings.max_latency + period + fleet.max_speed / fleet.max_acceleration
        positions = np.where(sound[:, None], tracker.positions, np.nan)
        radii = fleet.radius + tracker.compute_margins(settings)
        play = np.zeros(len(fleet))
        play[sound] = (
            floor.clearance(positions[sound], (1 + LOOKAHEAD) * radii.max()) - radii[sound]
        )
        self.wanted = self.pilot.steer(positions, play, tracker.noise, horizon) * sound[:, None]
        if not enabled or not self.wanted.any():
            return np.zeros((len(fleet), 2)), np.zeros(len(fleet))
        discs = tracker.compute_discs(settings)
        jumped = self.faults == Fault.JUMPED
        discs = np.r_[discs, np.c_[tracker.rows['left_behind'][jumped], 2 * discs[jumped, 2]]]
        polite = give_way(self.wanted, tracker.rows['velocity'], discs, horizon)
        safety = SafetyFilter(polite, positions, radii, horizon, floor.wall_points, discs)
        velocity, turn_rate = drive.follow(fleet, safety, tracker.rows, horizon, period)
        self.pilot.watch(self.wanted, polite, velocity, period)
        return velocity, np.where(norm(self.wanted) > 0, turn_rate, 0)
