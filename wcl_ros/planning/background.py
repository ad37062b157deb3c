"""The planner and the surveyor, each in a process of its own.

Neither can delay a command. The fleet needs plans, but surveys only inform people, so nothing that
happens to a survey can touch a plan.
"""

import math
import time
from dataclasses import dataclass

from wcl_ros.arrays import Array
from wcl_ros.coverage.survey import Coverage, Surveyor, summarize
from wcl_ros.holes import HoleReport, find_holes_in
from wcl_ros.planning.plan import Plan, Situation
from wcl_ros.planning.planner import Planner
from wcl_ros.planning.remote import Failure, RemoteWorker, Worker
from wcl_ros.world.floor import Floor

SURVEY_PERIOD = 0.5  # Two surveys start at least this many seconds apart.
# Surveys take at most this share of the time, which leaves the rest for planning and driving.
SURVEY_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Survey:
    """The coverage and the holes of the fleet as it stands.

    Attributes:
        positions: (n, 2) m, where the working robots stood.
        floor_number: Is another whenever the floor, its clutter or the robots' radius is.
        duration: The seconds that it took.
    """

    coverage: Coverage
    holes: HoleReport
    positions: Array
    floor_number: int
    duration: float


class BackgroundPlanner:
    """Plans without being waited for.

    Attributes:
        failure: Why the planner has last failed, or nothing. A failure costs it all its goals.
    """

    def __init__(self) -> None:
        self.failure = ''
        self._remote = RemoteWorker(_make_planner)

    @property
    def waiting(self) -> float:
        """The seconds for which an answer has been outstanding."""
        return self._remote.waiting

    def plan(self, floor: Floor, situation: Situation) -> Plan | None:
        """Return the answer to an earlier situation if it has come, and ask about this one."""
        answer = self._remote.collect()
        self._remote.ask(floor, situation)
        if isinstance(answer, Failure):
            self.failure = answer.reason
            return None
        # A failure is over once the planner has found routes again, or has ended its search.
        if answer is not None and (answer.routes or not answer.searching):
            self.failure = ''
        return answer

    def close(self) -> None:
        """End the process."""
        self._remote.close()


class BackgroundSurveyor:
    """Surveys now and then, without being waited for.

    Attributes:
        survey: The latest survey. There is none while there is `trouble`.
        trouble: Why the figures are not up to date, or nothing.
    """

    def __init__(self) -> None:
        self.survey: Survey | None = None
        self.trouble = ''
        self._remote = RemoteWorker(_SurveyWorker)
        self._asked_at = -math.inf
        self._period = SURVEY_PERIOD

    def ask(self, floor: Floor, situation: Situation) -> None:
        """Start on a survey of this situation, if one is due."""
        now = time.monotonic()
        if now >= self._asked_at + self._period and self._remote.ask(floor, situation):
            self._asked_at = now

    def update(self, timeout: float) -> None:
        """Take in a finished survey. Drop the last if the next fails or takes `timeout` seconds."""
        answer = self._remote.collect()
        if isinstance(answer, Survey):
            self.survey = answer
            self.trouble = ''
            self._period = max(SURVEY_PERIOD, answer.duration / SURVEY_SHARE)
        elif isinstance(answer, Failure):
            self.survey = None
            self.trouble = f'the survey failed: {answer.reason}'
        elif self._remote.waiting > timeout:
            self.survey = None
            self.trouble = 'the survey is overdue'

    def close(self) -> None:
        """End the process."""
        self._remote.close()


class Background:
    """A controller's source of plans, which also has each situation surveyed."""

    def __init__(self) -> None:
        self.planner = BackgroundPlanner()
        self.surveyor = BackgroundSurveyor()

    def plan(self, floor: Floor, situation: Situation) -> Plan | None:
        """Return the plan for an earlier situation if it has come, and pass this one on."""
        plan = self.planner.plan(floor, situation)
        if situation.names:
            self.surveyor.ask(floor, situation)
        return plan

    def close(self) -> None:
        """End both processes."""
        self.planner.close()
        self.surveyor.close()


def _make_planner() -> Worker[Plan]:
    return Planner().plan


class _SurveyWorker:
    """Keeps its meshes for as long as the floor stays the same."""

    def __init__(self) -> None:
        self._surveyor: Surveyor
        self._made_for: tuple[object, ...] = ()  # These are its floor, clutter and radius.
        self._floor_number = 0

    def __call__(self, floor: Floor, situation: Situation) -> Survey:
        start = time.monotonic()
        wanted = (floor, situation.clutter, situation.radius)
        if wanted != self._made_for:
            self._surveyor = Surveyor(floor.without([situation.clutter]), situation.radius)
            self._made_for = wanted
            self._floor_number += 1
        regions = self._surveyor.measure(situation.positions)
        coverage = summarize(regions, situation.settings.sensing_radius, situation.settled)
        holes = find_holes_in(regions)
        duration = time.monotonic() - start
        return Survey(coverage, holes, situation.positions, self._floor_number, duration)
