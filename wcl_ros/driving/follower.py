"""Following routes: the velocity that each robot would like, and whether it has arrived.

The method is pure pursuit. Each robot heads for a point that runs ahead of it along its route, and
slows down as its goal comes near. A robot that makes too little way is stuck. It may then back off
in a random direction, which breaks deadlocks, and the planner is told.
"""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, cap, dot, heading, norm, unit
from wcl_ros.driving.kinematics import APPROACH_HORIZONS
from wcl_ros.driving.routes import Routes
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.planning.plan import Plan
from wcl_ros.sensing.assumptions import OUTLIER_SCORE

ARRIVED = 0.03  # A robot has arrived within this many metres of its goal, plus its pose's noise.
# A robot at rest sets off again once it is this many metres farther off than noise can explain.
DISPLACED = 0.15
LOOKAHEAD_RADII = 7.0  # A robot heads for a point that is at most this many of its radii ahead.
# It looks ahead by this multiple of its clearance, so a corner that it cuts stays off the wall.
CORNER_CUT = 1.2

# A robot is checked after driving for this many seconds, plus the time that it takes to turn round.
STUCK_TIME = 3.0
STUCK_SHARE = 0.1  # It is stuck if it has made less than this share of the way that it wanted.
QUEUE_CLOCK = 0.3  # For a robot that is waiting its turn, that time runs at this share of its pace.
# A stuck robot backs off with this chance, so that of two in a deadlock often just one yields.
BACKOFF_CHANCE = 0.5
BACKOFF_TIME = (0.5, 2.0)  # It does so for a random number of seconds between these.
BACKOFF_BIAS = 0.8  # Its direction is a random unit vector, plus one of this length backwards.


@dataclass(eq=False)
class Progress(PerRobot):
    """How each robot is getting on. Only the follower writes it.

    Attributes:
        route: (n,) its polyline, or None.
        flow: (n, 2) fractions of the speed limit, for a robot that a law steers; or else NaN.
        along: (n,) m along the route, of the point that the robot heads for.
        way_left: (n,) m to its goal.
        resting: (n,) whether it is there.
        stuck: (n,) whether it is held up, or off its route.
        driving_time: (n,) s since the last check for being stuck.
        driven: (n, 2) m, the way commanded in that time.
        backoff: (n, 2) the unit vector along which it backs off.
        backoff_time: (n,) s for which it still does.
    """

    route: Array = column(None)
    flow: Array = column(np.nan, 2)
    along: Array = column(0.0)
    way_left: Array = column(0.0)
    resting: Array = column(False)
    stuck: Array = column(False)
    driving_time: Array = column(0.0)
    driven: Array = column(0.0, 2)
    backoff: Array = column(0.0, 2)
    backoff_time: Array = column(0.0)


class RouteFollower:
    """Pure pursuit, with a lookahead that never reaches through a wall."""

    def __init__(self, fleet: Fleet) -> None:
        self.progress = Progress.blank(len(fleet))
        self._fleet = fleet
        self._routes = Routes(self.progress.route)
        self._rng = np.random.default_rng(fleet.settings.seed)

    @property
    def steered(self) -> Array:
        """Which robots get their velocities from a law, and have no route."""
        return np.isfinite(self.progress.flow[:, 0])

    @property
    def planned(self) -> Array:
        """Which robots the plan counts on."""
        return self._routes.given | self.steered

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.progress = self.progress.carry_over(self._fleet, fleet)
        self._fleet = fleet
        self._routes = Routes(self.progress.route)

    def accept(self, plan: Plan, positions: Array) -> None:
        """Take on new routes. A robot at rest stays so if its goal is the same."""
        progress = self.progress
        index = self._fleet.index
        rerouted = [name for name in plan.routes if name in index]
        for name in rerouted:
            old = progress.route[index[name]]
            new = plan.routes[name]
            same_goal = old is not None and (old[-1] == new[-1]).all()
            progress.resting[index[name]] &= same_goal
            progress.route[index[name]] = new
        flow_robots = np.array([index.get(name, -1) for name in plan.flow.names], int)
        in_fleet = flow_robots >= 0
        progress.flow[:] = np.nan
        progress.flow[flow_robots[in_fleet]] = plan.flow.fractions[in_fleet]
        # A robot that a law now steers gives up its route.
        unrouted = self.steered & self._routes.given
        progress.route[unrouted] = None
        progress.stuck[unrouted] = False
        progress.backoff_time[unrouted] = 0
        if rerouted or unrouted.any():
            self._routes = Routes(progress.route)
            robots = np.array([index[name] for name in rerouted], int)
            # The robot has driven on while the route was made.
            starts = self._routes.locate(np.zeros(len(index)))
            driven = norm(positions - starts)[robots]
            progress.along[robots] = np.nan_to_num(driven)
            progress.stuck[robots] = False

    def forget(self, robots: Array) -> None:
        """Drop the routes of some robots, given as a mask."""
        if (self.planned & robots).any():
            self.progress.clear(robots)
            self._routes = Routes(self.progress.route)

    def steer(self, positions: Array, clearance: Array, noise: Array) -> Array:
        """Return the wanted velocities, given each robot's spare `clearance` from the walls."""
        progress = self.progress
        fleet = self._fleet
        routes = self._routes
        routed = routes.given & np.isfinite(positions[:, 0])
        lookahead = np.clip(CORNER_CUT * clearance, fleet.radius, LOOKAHEAD_RADII * fleet.radius)
        towards = self._pursue(positions, routed, lookahead)
        way_left = norm(towards) + routes.length - progress.along
        progress.way_left = way_left

        progress.resting &= way_left < DISPLACED + ARRIVED + OUTLIER_SCORE * noise
        progress.resting |= routed & (way_left < ARRIVED + noise)
        astray = (
            norm(towards) > 2 * LOOKAHEAD_RADII * fleet.radius + fleet.max_speed * fleet.horizon
        )
        progress.stuck = (progress.stuck | astray) & ~progress.resting

        following = routed & ~progress.resting & ~astray
        approach_speed = np.maximum(way_left, 2 * ARRIVED) / (APPROACH_HORIZONS * fleet.horizon)
        speed = np.minimum(fleet.max_speed, approach_speed) * following
        direction = np.where(progress.backoff_time[:, None] > 0, progress.backoff, unit(towards))
        # A robot has either a route or a flow, so one of the two terms is zero.
        flow = cap(np.nan_to_num(progress.flow), 1) * fleet.max_speed[:, None]
        return direction * speed[:, None] + flow

    def notice_stuck(
        self, wanted: Array, queued: Array, velocity: Array, has_course: Array
    ) -> None:
        """Notice robots that the safety filter holds up, and have them back off at random.

        One that `has_course` drives only one way in its body frame, and may need time to turn.
        """
        progress = self.progress
        self._count_driving(wanted, queued, velocity)
        turning_time = np.pi / self._fleet.max_turn_rate * has_course
        due = progress.driving_time > STUCK_TIME + turning_time
        stuck = due & (norm(progress.driven) < STUCK_SHARE * STUCK_TIME * norm(wanted))
        progress.driving_time[due] = 0
        progress.driven[due] = 0
        # If something is in the way, a robot that is almost at its goal rests where it is.
        near_enough = stuck & (progress.way_left < DISPLACED)
        progress.resting |= near_enough
        stuck &= ~near_enough
        progress.stuck[due] = stuck[due]
        self._back_off(stuck, wanted, turning_time)

    def _pursue(self, positions: Array, routed: Array, lookahead: Array) -> Array:
        """Move each robot's point on until it is `lookahead` away. Return the vectors to them."""
        progress = self.progress
        routes = self._routes
        for _ in range(2):  # At a bend the first advance falls short, and the second makes up.
            ahead = norm(routes.locate(progress.along) - positions)
            advance = np.where(routed, lookahead - ahead, 0).clip(0)
            progress.along = np.minimum(progress.along + advance, routes.length)
        return np.where(routed[:, None], routes.locate(progress.along) - positions, 0)

    def _count_driving(self, wanted: Array, queued: Array, velocity: Array) -> None:
        """Add a tick to each robot's time and way.

        A robot whose `queued` velocity is under half the wanted one is waiting its turn.
        """
        progress = self.progress
        period = self._fleet.period
        driving = self._routes.given & (norm(wanted) > 0) & (progress.backoff_time <= 0)
        waiting = dot(queued, wanted) < dot(wanted, wanted) / 2
        elapsed = period * np.where(waiting, QUEUE_CLOCK, 1)
        progress.backoff_time = (progress.backoff_time - period).clip(0)
        progress.driving_time = np.where(driving, progress.driving_time + elapsed, 0)
        progress.driven = np.where(driving[:, None], progress.driven + velocity * period, 0)

    def _back_off(self, stuck: Array, wanted: Array, turning_time: Array) -> None:
        """Have some of the stuck robots drive roughly backwards for a while."""
        progress = self.progress
        chosen = self._rng.random(len(self._fleet)) < BACKOFF_CHANCE
        backing = np.flatnonzero(stuck & chosen)
        angle = self._rng.uniform(0, 2 * np.pi, len(backing))
        progress.backoff[backing] = unit(heading(angle) - BACKOFF_BIAS * unit(wanted[backing]))
        duration = self._rng.uniform(*BACKOFF_TIME, len(backing))
        progress.backoff_time[backing] = turning_time[backing] + duration
