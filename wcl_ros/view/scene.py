"""All that is drawn of the coordinator at one moment, in a form that later ticks do not touch."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from wcl_ros.arrays import Array
from wcl_ros.controller import Controller
from wcl_ros.coverage.survey import Coverage
from wcl_ros.fleet import Fleet
from wcl_ros.laws.mode import Mode
from wcl_ros.planning.background import Survey
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.faults import Fault
from wcl_ros.view.palette import State
from wcl_ros.view.report import Report
from wcl_ros.view.shapes import are_near
from wcl_ros.view.stage import Stage
from wcl_ros.world.floor import Floor
from wcl_ros.world.zones import Zoning


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The floor and its zones. It is replaced when they change, so drawings of it can be cached."""

    floor: Floor | None = None
    zoning: Zoning = field(default_factory=Zoning)
    stage: Stage = field(default_factory=Stage)


@dataclass(frozen=True, eq=False)
class Scene:
    """The fleet on its floor.

    Attributes:
        figures: Those of the newest survey, which the status gives.
        survey: The one that is drawn. Newer ones replace it only if a robot or a wall has moved.
        driving: (n,) which robots are on their way.
        away: (n,) which robots are in other hands than ours.
        unstoppable: (n,) which of those were told to stop.
        off_duty: (n,) which robots the others cover for while they charge.
        wanted: (n, 2) m/s, what the law asks for.
        routes: The polyline of each robot that has yet to arrive, by its number.
        targets: (k, 2) m, the points to cage.
        has_scanners: Whether any robot has one.
        clutter: What scans have shown to stay.
        moving: (k, 2) m, where scans show something to move.
    """

    backdrop: Backdrop
    report: Report
    figures: Coverage | None
    survey: Survey | None
    mode: Mode
    fleet: Fleet
    estimate: Estimate
    driving: Array
    away: Array
    unstoppable: Array
    off_duty: Array
    wanted: Array
    routes: dict[int, Array]
    targets: Array
    has_scanners: bool
    clutter: shapely.Geometry
    moving: Array

    @property
    def stage(self) -> Stage:
        """The stage of the backdrop."""
        return self.backdrop.stage

    @cached_property
    def states(self) -> list[State]:
        """What each robot is doing. Each later line overrules the earlier ones."""
        has_reason = np.array([name in self.report.reasons for name in self.fleet.names], bool)
        states = np.full(len(self.fleet), State.STANDING)
        states[self.driving] = State.DRIVING
        states[self.off_duty] = State.CHARGING
        states[has_reason] = State.HELD_UP
        states[self.away & ~self.unstoppable] = State.OTHER_WORK
        states[~self.estimate.sound] = State.HELD_UP
        states[self.estimate.fault == Fault.RETIRED] = State.OTHER_WORK
        return states.tolist()


class SceneTaker:
    """Takes scenes of a controller, and keeps what has not changed from one to the next."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._backdrop = Backdrop()
        self._survey: Survey | None = None

    def take(self, zoning: Zoning, survey: Survey | None, report: Report) -> Scene:
        """Return the present scene. The `zoning` is that of the controller's floor."""
        controller = self._controller
        if controller.floor is not self._backdrop.floor:
            self._backdrop = self._make_backdrop(zoning)
        if controller.floor is None:
            survey = None
        if not _are_alike(survey, self._survey):
            self._survey = survey
        goals = controller.goals
        wanted = controller.driver.wanted
        progress = controller.driver.follower.progress
        seen = controller.estimator.surroundings
        on_route = np.where(controller.fleet.takes_goals, goals.busy, ~progress.resting)
        routes = {robot: progress.route[robot] for robot in np.flatnonzero(on_route).tolist()}
        away = goals.away
        runaway = np.isin(controller.fleet.names, goals.list_runaways())
        # While the whole fleet is held, the robots still want to drive.
        commanded = wanted.any(axis=1) & (report.state == 'moving')
        return Scene(
            backdrop=self._backdrop,
            report=report,
            figures=survey.coverage if survey else None,
            survey=self._survey,
            mode=controller.mode,
            fleet=controller.fleet,
            estimate=controller.estimate,
            driving=commanded | goals.under_way,
            away=away,
            unstoppable=away & (runaway | goals.stops_others),
            off_duty=controller.rota.off_duty,
            wanted=wanted,
            routes={robot: route for robot, route in routes.items() if route is not None},
            targets=controller.targets,
            has_scanners=bool(controller.estimator.scanning),
            clutter=seen.clutter.shape,
            moving=seen.list_moving(),
        )

    def _make_backdrop(self, zoning: Zoning) -> Backdrop:
        """Return that of the controller's floor. Without one, the stage stays where it was."""
        floor = self._controller.floor
        ground = self._controller.ground
        if floor is None or ground is None:
            return Backdrop(stage=self._backdrop.stage)
        return Backdrop(floor, zoning, Stage.around(ground.floor.free))


def _are_alike(survey: Survey | None, other: Survey | None) -> bool:
    """Tell whether two surveys are of the same floor, and differ only by the noise of the poses."""
    if survey is None or other is None:
        return False
    is_same_floor = survey.floor_number == other.floor_number
    return is_same_floor and are_near(survey.positions, other.positions)
