"""The one controller behind `wcl run` and the coordinator: poses in, commands out."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.driving.driver import Driver
from wcl_ros.driving.kinematics import to_commands
from wcl_ros.driving.safety import PASSING_ROOM
from wcl_ros.fleet import Fleet, Motion, Overrides
from wcl_ros.planning.plan import PLANNING_ROOM, Plan, PlanSource, Situation
from wcl_ros.planning.planner import Planner
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.estimator import Estimator
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.readings import Readings
from wcl_ros.settings import Settings
from wcl_ros.world.floor import Floor


class Controller:
    """Tracks the robots, asks the planner, follows its routes, and keeps every command safe.

    Attributes:
        floor: The map. Until there is one, all commands are zero.
        targets: The (k, 2) points that a law may surround.
        retired: Robots that are obstacles, and not to be driven.
        estimate: The robots as they were sensed at the last step.
    """

    def __init__(
        self,
        names: Sequence[str],
        settings: Settings,
        floor: Floor | None = None,
        overrides: Overrides | None = None,
        planner: PlanSource | None = None,
    ) -> None:
        self.floor = floor
        self.targets: Array = np.empty((0, 2))
        self.retired: set[str] = set()
        self.fleet = Fleet(names, settings, overrides or {})
        self.estimator, self.driver = Estimator(self.fleet), Driver(self.fleet)
        self.estimate = Estimate.blank(len(names))
        self._planner = planner or Planner()
        self._last_plan = Plan(searching=True)
        self._situation: Situation | None = None

    def step(self, now: float, readings: Readings, enabled: bool = True) -> Array:
        """Return the (n, 3) commands: forward speed, sideways speed and turn rate.

        Args:
            now: The time in seconds. It never decreases.
            readings: The poses that have come since the last step.
            enabled: If false, plan as usual but return zeros.
        """
        self.estimate = self.estimator.update(now, readings, self.floor, self.retired)
        self._plan(now)
        motion = self._drive(enabled)
        commands = to_commands(self.fleet, motion, self.estimate.yaw)
        self.estimator.expect(motion, commands, enabled)
        return commands

    def configure(self, names: Sequence[str], settings: Settings, overrides: Overrides) -> None:
        """Change the robots or the settings while running."""
        old, self.fleet = self.fleet, Fleet(names, settings, overrides)
        self.estimator.set_fleet(self.fleet)
        self.driver.set_fleet(self.fleet)
        self.estimate = self.estimate.carry_over(old, self.fleet)

    def forget_poses(self) -> None:
        """Start afresh, as when the clock has jumped back."""
        self.estimator, self.estimate = Estimator(self.fleet), Estimate.blank(len(self.fleet))
        self.driver.stop()

    def forget_plan(self) -> None:
        """Drop all routes, as when the planner has lost its goals."""
        self.driver.follower.forget(np.ones(len(self.fleet), bool))

    @property
    def state(self) -> str:
        """What the fleet is doing: no_map, no_poses, planning, moving or settled."""
        follower, sound = self.driver.follower, self.estimate.sound
        if self.floor is None:
            return 'no_map'
        if self._situation is None or not sound.any():
            return 'no_poses'
        if self.driver.wanted.any() or follower.progress.stuck.any():
            return 'moving'
        unplanned = (sound & ~follower.planned).any()
        return 'planning' if self._last_plan.searching or unplanned else 'settled'

    def list_notes(self, shortage: str = '') -> list[str]:
        """Return what the plan falls short of. Its count replaces a survey's `shortage`."""
        return list(filter(None, [self._last_plan.shortage or shortage, *self._last_plan.notes]))

    def explain(self) -> dict[str, str]:
        """Return, for each robot that is kept from its work, the reason."""
        names, faults = self.fleet.names, self.estimate.fault
        reasons = dict.fromkeys(self._last_plan.blocked & set(names), 'it found no way to its goal')
        for robot in np.flatnonzero(self.driver.follower.progress.stuck):
            reasons[names[robot]] = 'its way is blocked'
        for robot in np.flatnonzero(faults).tolist():
            reasons[names[robot]] = self.estimator.explain(robot, Fault(faults[robot]))
        return reasons

    def _plan(self, now: float) -> None:
        self._situation, estimate, follower = None, self.estimate, self.driver.follower
        if self.floor is None or not self.estimator.ready:
            return
        # A faulty robot has its grace time only if the plan already counts on it.
        working = estimate.placed & ~estimate.lost & (estimate.sound | follower.planned)
        follower.forget(~working)
        if working.any():
            self._situation = self._describe(now, working)
            if plan := self._planner.plan(self.floor, self._situation):
                self._last_plan = plan
                follower.accept(plan, estimate.position)

    def _drive(self, enabled: bool) -> Motion:
        if self.floor is None or not self.estimator.ready:
            return self.driver.stop()
        return self.driver.drive(self.floor, self.estimate, enabled)

    def _describe(self, now: float, working: Array) -> Situation:
        estimate, follower = self.estimate, self.driver.follower
        return Situation(
            time=now,
            settings=self.fleet.settings,
            names=tuple(compress(self.fleet.names, working)),
            positions=estimate.position[working],
            stuck=(follower.progress.stuck | ~follower.planned)[working],
            way_left=float(follower.progress.left[working].sum()),
            obstacles=np.add(estimate.list_discs(~working), [0, 0, PASSING_ROOM]),
            radius=float(self.fleet.radius[working].max()),
            margin=float(estimate.margin[working].mean()) + PLANNING_ROOM,
            targets=self.targets,
            settled=not self._last_plan.searching and all(follower.progress.resting[working]),
        )
