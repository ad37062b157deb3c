"""The one controller behind `wcl run` and the coordinator: poses in, commands out."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.charging.duties import Duty
from wcl_ros.charging.rota import Rota
from wcl_ros.charging.timetable import Crew
from wcl_ros.driving.driver import Driver
from wcl_ros.driving.kinematics import to_commands
from wcl_ros.driving.safety import PASSING_ROOM
from wcl_ros.fleet import Fleet, Motion, Overrides
from wcl_ros.laws.mode import Mode
from wcl_ros.navigating.sender import GoalSender
from wcl_ros.planning.plan import PLANNING_ROOM, Plan, PlanSource, Situation, Trips
from wcl_ros.planning.planner import Planner
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.estimator import Estimator
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.ground import Ground
from wcl_ros.sensing.readings import Readings
from wcl_ros.sensing.scan import Scan
from wcl_ros.settings import Settings
from wcl_ros.world.floor import Floor


class Controller:
    """Tracks the robots, asks the planner, follows its routes, and keeps every command safe.

    Attributes:
        floor: The map. Until there is one, all commands are zero.
        ground: The map as scanners see it. Robots with scanners need it.
        targets: The (k, 2) points that a law may surround.
        estimate: The robots as they were sensed at the last step.
        goals: Where the statuses of navigators go in, and the requests for them come out.
        rota: Where the messages of batteries go in.
        wants_mode: Whether the planner is asked for `mode`.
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
        self.ground = Ground.of(floor) if floor else None
        self.targets: Array = np.empty((0, 2))
        self.fleet = Fleet(names, settings, overrides or {})
        self.estimator = Estimator(self.fleet)
        self.estimate = Estimate.blank(len(names))
        self.driver = Driver(self.fleet)
        self.goals = GoalSender(self.fleet)
        self.rota = Rota(self.fleet)
        self.wants_mode = False
        self._mode = Mode()
        self._planner = planner or Planner()
        self._last_plan = Plan(searching=True)
        self._situation: Situation | None = None

    def step(
        self,
        now: float,
        readings: Readings,
        scans: Mapping[str, Sequence[Scan]] = {},
        enabled: bool = True,
    ) -> Array:
        """Return the (n, 3) commands: forward speed, sideways speed and turn rate.

        Args:
            now: The time in seconds. It never decreases.
            readings: The poses that have come since the last step.
            scans: The scans that have come since then, by robot, oldest first.
            enabled: If false, plan as usual but return zeros.
        """
        self.estimate = self.estimator.update(now, readings, scans, self.floor, self.ground)
        self._take_turns(now, enabled)
        self._plan(now, enabled)
        motion = self._drive(now, enabled)
        commands = to_commands(self.fleet, motion, self.estimate.yaw)
        self.estimator.expect(motion, commands, enabled)
        return commands

    def configure(self, names: Sequence[str], settings: Settings, overrides: Overrides) -> None:
        """Change the robots or the settings while running."""
        old = self.fleet
        self.fleet = Fleet(names, settings, overrides)
        for part in (self.estimator, self.driver, self.goals, self.rota):
            part.set_fleet(self.fleet)
        self.estimate = self.estimate.carry_over(old, self.fleet)

    def restart(self) -> None:
        """Forget all that was sensed or timed, as when the clock has jumped back."""
        old = self.estimator
        self.estimator = Estimator(self.fleet)
        self.estimator.retired = old.retired
        self.estimator.scanning = old.scanning
        self.estimate = Estimate.blank(len(self.fleet))
        self.driver.stop()
        self.goals.restart()
        self.rota.restart()

    def forget_plan(self) -> None:
        """Drop all routes, as when the planner has lost its goals."""
        self.driver.follower.forget(np.ones(len(self.fleet), bool))

    @property
    def state(self) -> str:
        """What the fleet is doing: no_map, no_poses, planning, moving or settled."""
        follower = self.driver.follower
        available = self._find_available()
        if self.floor is None:
            return 'no_map'
        if not self.estimator.ready or not self.estimate.sound.any():
            return 'no_poses'
        if self.driver.wanted.any() or follower.progress.stuck.any() or self.goals.busy.any():
            return 'moving'
        unplanned = (available & self.estimate.sound & ~follower.planned).any()
        searching = self._last_plan.searching and self._situation is not None
        return 'planning' if searching or unplanned else 'settled'

    @property
    def mode(self) -> Mode:
        """The mode that the law follows, for people to see. It is empty unless it is wanted."""
        return self._mode if self._situation and self._situation.wants_mode else Mode()

    def list_notes(self, shortage: str = '') -> list[str]:
        """Return what the plan falls short of. Its count replaces a survey's `shortage`."""
        plan = self._last_plan
        notes = [plan.shortage or shortage, *plan.notes, self.goals.closures.explain()]
        return list(filter(None, notes))

    def explain(self) -> dict[str, str]:
        """Return, for each robot that is kept from its work, the reason."""
        names = self.fleet.names
        progress = self.driver.follower.progress
        flowing = self.fleet.takes_goals & self.driver.follower.steered
        # Each later reason replaces an earlier one.
        reasons = dict.fromkeys(self._last_plan.blocked & set(names), 'it found no way to its goal')
        for name in compress(names, progress.stuck):
            reasons[name] = 'its way is blocked'
        for name in compress(names, flowing):
            reasons[name] = 'this law gives velocities, and no goals'
        for name in compress(names, self._find_trespassers()):
            reasons[name] = 'Nav2 has taken it into a keep-out zone or unknown space'
        reasons |= self.rota.explain()
        reasons |= self.goals.explain()
        runaways = self.goals.list_runaways()
        for robot in np.flatnonzero(self.estimate.fault).tolist():
            fault = self.estimator.explain(robot, Fault(self.estimate.fault[robot]))
            name = names[robot]
            reasons[name] = f'{reasons[name]}, {fault}' if name in runaways else fault
        return reasons

    def _take_turns(self, now: float, enabled: bool) -> None:
        """Tell the rota how the robots with batteries are getting on."""
        if not self.rota.batteries:
            return
        estimate = self.estimate
        goals = self.goals
        follower = self.driver.follower
        arrived = self.rota.travelling & ~self.fleet.takes_goals & follower.progress.resting
        crew = Crew(
            positions=estimate.position,
            driving=goals.under_way | goals.away | self.driver.wanted.any(axis=1),
            benched=goals.benched,
            ours=estimate.placed & ~estimate.lost & ~goals.away,
            docking=goals.docking,
            outcomes=goals.outcomes | dict.fromkeys(np.flatnonzero(arrived).tolist(), True),
            is_covered=self._situation is None or self._situation.settled,
            may_drive=enabled and self.floor is not None,
        )
        self.rota.update(now, crew)
        follower.forget(self.rota.turned_round)

    def _plan(self, now: float, enabled: bool) -> None:
        """Tell the planner the situation, and take on whatever it has that is new."""
        self._situation = None
        if self.floor is None or not self.estimator.ready:
            return
        follower = self.driver.follower
        # A faulty robot has its grace time only if the plan already counts on it.
        working = self._find_available() & (self.estimate.sound | follower.planned)
        travelling = self.rota.travelling
        follower.forget(~working & ~travelling)
        if not (working | travelling).any():
            return
        self._situation = self._describe(now, working, travelling, enabled)
        if plan := self._planner.plan(self.floor, self._situation):
            self._last_plan = plan
            self.goals.traffic.successors = plan.successors
            self.rota.drives = plan.drives or self.rota.drives
            self._mode = plan.mode or self._mode
            travellers = set(compress(self.fleet.names, travelling))
            news = plan.restrict(set(self._situation.names), travellers)
            follower.accept(news, self.estimate.position)

    def _drive(self, now: float, enabled: bool) -> Motion:
        """Update the goals of the robots with navigators, and return the motion of the others."""
        goals = self.goals
        routes = self.driver.follower.progress.route
        may_drive = enabled and self.floor is not None
        goals.update(now, self.floor, self.estimate, routes, self.rota.orders, may_drive)
        if self.floor is None or not self.estimator.ready:
            return self.driver.stop()
        seen = self.estimator.surroundings
        navigating = goals.under_way | goals.away
        motion = self.driver.drive(self.floor, self.estimate, seen, navigating, enabled)
        motion.clear(self.rota.held)
        return motion

    def _find_available(self) -> Array:
        """Return which robots the plan can count on."""
        elsewhere = self.goals.away | self.goals.benched | self.rota.off_duty
        return self.estimate.placed & ~self.estimate.lost & ~elsewhere

    def _find_trespassers(self) -> Array:
        """Return which robots with a sound pose are off the floor. Only Nav2 takes one there."""
        trespassers = self.fleet.takes_goals & self.estimate.sound
        if self.floor is None:
            return np.zeros_like(trespassers)
        trespassers[trespassers] = ~self.floor.contains(self.estimate.position[trespassers])
        return trespassers

    def _describe(self, now: float, working: Array, travelling: Array, enabled: bool) -> Situation:
        """Return the situation of the robots that are `working`, or `travelling` to a charger."""
        estimate = self.estimate
        follower = self.driver.follower
        goals = self.goals
        # A robot that is away moves on, and no robot rests at a charger anyway. Neither is a
        # reason to plan again.
        parked = ~working & ~goals.away & ~self.rota.with_charger
        parked_discs = np.add(estimate.list_discs(parked), [0, 0, PASSING_ROOM])
        resting = np.where(self.fleet.takes_goals, ~goals.busy, follower.progress.resting)
        active = working | travelling
        radius = float(self.fleet.radius[active].max())
        return Situation(
            time=now,
            settings=self.fleet.settings,
            names=tuple(compress(self.fleet.names, working)),
            positions=estimate.position[working],
            stuck=(follower.progress.stuck | ~follower.planned)[working],
            way_left=float(follower.progress.way_left[working].sum()),
            obstacles=np.r_[parked_discs, goals.closures.list_discs()],
            clutter=self.estimator.surroundings.clutter.shape,
            radius=radius,
            margin=float(estimate.margin[active].mean()) + PLANNING_ROOM,
            targets=self.targets,
            settled=not self._last_plan.searching and all(resting[working]),
            speed=float(self.fleet.max_speed[active].mean()) if enabled else 0.0,
            takes_goals=bool(self.fleet.takes_goals[working].any()),
            origins=goals.origins[working],
            stand_ins=estimate.position[self.rota.find(Duty.RELIEVED)],
            trips=self._describe_trips(travelling),
            wants_mode=self.wants_mode,
        )

    def _describe_trips(self, travelling: Array) -> Trips:
        """Return the robots with batteries, and the chargers of those that need a new route."""
        if not len(self.rota.chargers):
            return Trips()
        follower = self.driver.follower
        stuck = follower.progress.stuck
        destinations = np.full((len(self.fleet), 2), np.nan)
        for robot, order in self.rota.orders.items():
            if order and travelling[robot] and (stuck[robot] or not follower.planned[robot]):
                destinations[robot] = order.pose[:2]
        robots = self.rota.find(*Duty) & self.estimate.placed
        names = tuple(compress(self.fleet.names, robots))
        return Trips(names, self.estimate.position[robots], destinations[robots], stuck[robots])
