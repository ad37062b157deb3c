"""What passes between the controller, which must be quick, and the planner, which may be slow."""

from collections.abc import Set
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple, Protocol

import numpy as np
import shapely

from wcl_ros.arrays import Array
from wcl_ros.laws.mode import Mode
from wcl_ros.settings import Settings
from wcl_ros.world.floor import Floor

# A plan keeps this many metres more around a robot than the safety filter demands.
PLANNING_ROOM = 0.005


class Trips(NamedTuple):
    """The robots that may be sent to a charger, on duty or not.

    Attributes:
        positions: (k, 2) m.
        destinations: (k, 2) m, for those that need a route; NaN for the others.
        stuck: (k,) which are held up on the route that they have.
    """

    names: tuple[str, ...] = ()
    positions: Array = np.empty((0, 2))
    destinations: Array = np.empty((0, 2))
    stuck: Array = np.empty(0, bool)


@dataclass(frozen=True, eq=False)
class Situation:
    """The fleet as the planner sees it.

    Attributes:
        time: Seconds, by the controller's clock.
        names: The robots that count as working.
        positions: (n, 2) m, where they are.
        stuck: Which of them are held up, off their route, or without one.
        way_left: The metres that are left of all their routes together.
        obstacles: The x, y and radius of each place where some other robot may be.
        clutter: What scans have shown to stay on the floor.
        radius: The radius of the largest robot, in metres.
        margin: The metres that the safety filter keeps around a robot.
        targets: The points to cage.
        settled: Whether all are at rest at their goals.
        speed: m/s, the mean of their speed limits; 0 while the fleet may not drive.
        takes_goals: Whether any of them takes goals, and no velocities.
        origins: For each that takes goals, a place from which Nav2 has taken it to where it is.
            It is NaN for the others.
        stand_ins: The places of robots that leave for a charger once the others have settled.
        trips: The robots with batteries, and the chargers that they need routes to.
        wants_mode: Whether someone is watching the mode that the law follows.
    """

    time: float
    settings: Settings
    names: tuple[str, ...]
    positions: Array
    stuck: Array
    way_left: float
    obstacles: Array
    clutter: shapely.Geometry
    radius: float
    margin: float
    targets: Array
    settled: bool
    speed: float
    takes_goals: bool
    origins: Array
    stand_ins: Array
    trips: Trips = Trips()
    wants_mode: bool = False


class Velocities(NamedTuple):
    """The velocities of some robots, as (k, 2) fractions of their speed limits."""

    names: tuple[str, ...] = ()
    fractions: Array = np.empty((0, 2))


@dataclass(eq=False)
class Plan:
    """News for the robots. One that is not named carries on as before.

    Attributes:
        routes: Polylines to follow.
        flow: The velocities of robots that a law steers. Each holds until the next plan.
        searching: Whether the planner is still at work on better goals.
        blocked: The robots that the planner has given up on.
        notes: A sentence for each rule for resting that the goals break.
        shortage: How many robots the sensing radius takes, if it is known and the fleet has fewer.
        successors: For a robot that takes goals, the one that is to take over its place.
        trips: Polylines to chargers.
        drives: For each robot with a battery, the metres to each charger, if they are new.
        mode: The mode that the law follows, now and then, while it is wanted.
    """

    routes: dict[str, Array] = field(default_factory=dict)
    flow: Velocities = Velocities()
    searching: bool = False
    blocked: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    shortage: str = ''
    successors: dict[str, str] = field(default_factory=dict)
    trips: dict[str, Array] = field(default_factory=dict)
    drives: dict[str, Array] = field(default_factory=dict)
    mode: Mode | None = None

    def restrict(self, working: Set[str], travelling: Set[str]) -> 'Plan':
        """Return the routes and velocities that still apply, with the trips among the routes.

        A plan takes time, in which a robot may have gone off duty or come back.
        """
        routes = {name: route for name, route in self.routes.items() if name in working}
        routes |= {name: route for name, route in self.trips.items() if name in travelling}
        kept = np.array([name in working for name in self.flow.names], bool)
        flow = Velocities(tuple(compress(self.flow.names, kept)), self.flow.fractions[kept])
        return Plan(routes, flow)


class PlanSource(Protocol):
    """A planner, here or in another process."""

    def plan(self, floor: Floor, situation: Situation) -> Plan | None:
        """Return what is new; None if the answer is not there yet."""
