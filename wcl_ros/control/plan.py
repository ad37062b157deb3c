"""What passes between the controller, which must be quick, and the planner, which may be slow."""

from dataclasses import dataclass, field

from wcl_ros.arrays import Array
from wcl_ros.settings import Settings


@dataclass(frozen=True, eq=False)
class Situation:
    """The fleet as the planner sees it.

    Attributes:
        names: The robots that count as working.
        troubled: Which of them are stuck, off their route, or without one.
        way_left: What is left of all their routes together.
        obstacles: The x, y and radius of each place where some other robot may be.
        radius: That of the largest robot.
        margin: The room that the safety filter keeps around a robot.
        targets: The points to cage.
        settled: Whether all are at rest at their goals.
    """

    time: float
    settings: Settings
    names: tuple[str, ...]
    positions: Array
    troubled: Array
    way_left: float
    obstacles: Array
    radius: float
    margin: float
    targets: Array
    settled: bool


@dataclass(eq=False)
class Plan:
    """News for the robots. One that is not named carries on as before.

    Attributes:
        routes: Polylines to follow.
        flow: Velocities as fractions of the speed limit, from a law that has no goals.
        searching: Whether the planner is still at work on better goals.
        blocked: The robots that the planner has given up on.
    """

    routes: dict[str, Array] = field(default_factory=dict)
    flow: dict[str, Array] = field(default_factory=dict)
    searching: bool = False
    blocked: frozenset[str] = frozenset()
