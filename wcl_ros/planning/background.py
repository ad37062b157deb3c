"""The planner in a process of its own, so that it can never delay a command."""

import atexit
import multiprocessing
import signal
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from wcl_ros.errors import WclError
from wcl_ros.planning.plan import Plan, Situation
from wcl_ros.planning.planner import Planner
from wcl_ros.world.floor import Floor
from wcl_ros.world.holes import HoleReport, find_holes_in
from wcl_ros.world.survey import Coverage, Surveyor, summarize

SURVEY_PERIOD = 0.5  # seconds, at least
SURVEY_SHARE = 0.2  # of the time, at most: the rest is for planning
RETRY_PERIOD = 2.0  # seconds after a failure
GIVE_UP = 60.0  # seconds with no answer before the process is replaced


@dataclass(frozen=True, eq=False)
class Survey:
    """The coverage and the holes of the fleet as it stands."""

    coverage: Coverage
    holes: HoleReport


class BackgroundPlanner:
    """Hands situations to the planner's process, one at a time, and never waits for it.

    Attributes:
        survey: The latest survey.
        failure: Why the planner's last answer was none. It has then forgotten its goals.
    """

    def __init__(self) -> None:
        self.survey: Survey | None = None
        self.failure = ''
        self._thread = ThreadPoolExecutor(1)
        self._failed_at = -RETRY_PERIOD
        self._floor: Floor | None = None  # the one that the process has
        self._start()
        atexit.register(self.close)  # it ignores the signal with which multiprocessing would end it

    @property
    def waiting(self) -> float:
        """The seconds for which an answer has been outstanding."""
        busy = self._floor is not None and self._answer is not None and not self._answer.done()
        return time.monotonic() - self._asked_at if busy else 0.0

    def plan(self, floor: Floor, situation: Situation) -> Plan | None:
        """Return the answer to an earlier situation if it has come, and ask about this one."""
        now, plan = time.monotonic(), None
        if self._answer is not None:
            if not self._answer.done():
                if now - self._asked_at > GIVE_UP:
                    self._process.kill()
                return None
            plan = self._collect(self._answer)
        if self._answer is None and now - self._failed_at > RETRY_PERIOD:
            self._ask((None if floor is self._floor else floor, situation))
            self._floor = floor
        return plan

    def close(self) -> None:
        """End the process."""
        self._process.kill()
        self._process.join()
        self._thread.shutdown()

    def _start(self) -> None:
        context = multiprocessing.get_context('spawn')
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()
        self._floor = None
        self._ask(None)

    def _ask(self, question: object) -> None:
        def exchange() -> Any:
            self._pipe.send(question)
            return self._pipe.recv()

        self._answer: Future[Any] | None = self._thread.submit(exchange)
        self._asked_at = time.monotonic()

    def _collect(self, future: Future[Any]) -> Plan | None:
        self._answer = None
        try:
            answer = future.result()
        except (EOFError, OSError):
            answer = 'its process ended'
            self._process.kill()
            self._start()
        if isinstance(answer, str):
            self.failure, self._failed_at, self.survey = answer, time.monotonic(), None
        elif answer is not None:
            plan, survey = answer
            self.survey = survey or self.survey
            self.failure = self.failure if plan.searching and not plan.routes else ''
            return plan
        return None


def _serve(pipe: Connection) -> None:
    """Answer until the pipe closes. Signals are for the parent, which stops the robots."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    worker = _Worker()
    try:
        while True:
            question = pipe.recv()
            pipe.send(question and worker.answer(*question))
    except (EOFError, OSError):
        return


class _Worker:
    """What the planner's process keeps between questions."""

    def __init__(self) -> None:
        self._planner = Planner()
        self._floor: Floor
        self._surveyor: Surveyor
        self._surveyed: tuple[object, ...] = ()  # what that was made for
        self._next_survey = 0.0

    def answer(self, floor: Floor | None, situation: Situation) -> tuple[Plan, Survey | None] | str:
        self._floor = floor or self._floor
        try:
            return self._planner.plan(self._floor, situation), self._survey(situation)
        except Exception as error:
            self._planner = Planner()
            return str(error) if isinstance(error, WclError) else repr(error)

    def _survey(self, situation: Situation) -> Survey | None:
        start = time.monotonic()
        if start < self._next_survey:
            return None
        if (wanted := (self._floor, situation.clutter, situation.radius)) != self._surveyed:
            floor = self._floor.without([situation.clutter])
            self._surveyed, self._surveyor = wanted, Surveyor(floor, situation.radius)
        regions = self._surveyor.measure(situation.positions)
        coverage = summarize(regions, situation.settings.sensing_radius, situation.settled)
        survey = Survey(coverage, find_holes_in(regions))
        self._next_survey = start + max(SURVEY_PERIOD, (time.monotonic() - start) / SURVEY_SHARE)
        return survey
