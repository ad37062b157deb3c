"""One robot's scanners together: which way it may drive, where it must look first, and why not.

A robot drives only where it sees. Its *view* is the sectors that any of its scanners watches. With
a view all round, a holonomic robot may drive any way. Otherwise a robot gets a *course*: the one
direction in its body frame in which it may drive, so that it must turn to steer. If its view allows
no course, it turns on the spot, which brings walls before the sectors that are not yet tested. If
that cannot help, it has a fault.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, bearing, heading, wrap
from wcl_ros.sensing import sectors
from wcl_ros.sensing.assumptions import MEMORY_TIME
from wcl_ros.sensing.beam_model import SURE_ODDS
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.scan import Scan
from wcl_ros.sensing.scanner import Judgement, Scanner

# Before it drives on, a robot must have seen this many radii from its centre, across its width.
LOOK_AHEAD = 1.5


class Advice(NamedTuple):
    """What its scanners allow a robot.

    Attributes:
        fault: Why it may not drive.
        course: The only direction in which it may drive, in radians in its body frame. It is NaN
            if any direction will do, and None if none will.
        looking: Whether a turn on the spot may give it a course.
    """

    fault: Fault = Fault.NONE
    course: float | None = None
    looking: bool = False


class Glance(NamedTuple):
    """The sectors that a scanner watched at a time, from a place on the map with a heading."""

    time: float
    origin: Array
    yaw: float
    view: Array


class Lookout:
    """Keeps a robot's scanners apart, and joins their views.

    Attributes:
        view: The sectors that some scanner watches now.
    """

    def __init__(self) -> None:
        self.view = np.zeros(sectors.SECTORS, bool)
        self.scanners: list[Scanner] = []
        self._glances: deque[Glance] = deque()
        self._course = 0.0
        # The robot has turned this many radians in search of a course, since it last drove.
        self._searched_angle = 0.0
        self._advice = Advice()

    def hear(self, scans: Sequence[Scan]) -> list[Scanner]:
        """Hand scans to their scanners, and return those that have a new one."""
        heard = set()
        for scan in scans:
            scanner = next((s for s in self.scanners if s.has_sent(scan)), None)
            if scanner is None:
                # It is a new one. It may replace another, so those that are long silent go.
                since = scan.arrived - MEMORY_TIME
                scanner = Scanner(scan)
                self.scanners = [s for s in self.scanners if s.scan.arrived > since] + [scanner]
            scanner.hear(scan)
            heard.add(scanner)
        return [scanner for scanner in self.scanners if scanner in heard]

    def forget_place(self) -> None:
        """Drop what rests on the robot's pose, which is in doubt."""
        self._glances.clear()
        for scanner in self.scanners:
            scanner.last = None

    def note_motion(self, driven: bool, turn: float) -> None:
        """Take note of whether the robot was told to drive in a tick, and by what angle to turn."""
        if driven:
            self._searched_angle = 0.0
        elif self._advice.looking:
            self._searched_angle += abs(turn)
        for scanner in self.scanners:
            scanner.turned_round = self._has_turned_round

    def advise(self, now: float, timeout: float, differential: bool) -> Advice:
        """Conclude from the scanners that have spoken within a timeout."""
        live = [s for s in self.scanners if max(now - s.scan.arrived, s.lateness) <= timeout]
        placed = [scanner.last for scanner in live if scanner.last]
        fault = max((judged.fault for judged in placed), default=Fault.NONE)
        if not live:
            self._advice = Advice(Fault.NO_SCAN)
        elif fault or not placed:
            self._advice = Advice(fault)
        else:
            self._advice = self._choose(now, placed, differential)
        return self._advice

    def find_unseen(self, position: Array, radius: float, direction: float) -> Array:
        """Return the bearings of the places just ahead in a direction that were not lately seen."""
        # At `LOOK_AHEAD` radii, this angle spans one radius to either side.
        half_width = np.arcsin(1 / LOOK_AHEAD)
        # The bearings are so close that nothing wider than a post fits between two of them.
        count = 1 + math.ceil(2 * half_width / sectors.to_angle(sectors.WIDEST_POST))
        bearings = direction + np.linspace(-half_width, half_width, count)
        points = position + LOOK_AHEAD * radius * heading(bearings)
        # The newest glance is tried alone first, since it is mostly enough.
        for glances in (list(self._glances)[-1:], self._glances):
            if glances and len(points):
                _, origins, yaws, views = map(np.array, zip(*glances, strict=True))
                sector = sectors.to_sector(bearing(points - origins[:, None]) - yaws[:, None])
                unseen = ~np.take_along_axis(views, sector, axis=1).any(axis=0)
                bearings = bearings[unseen]
                points = points[unseen]
        return bearings

    def explain(self) -> str:
        """Return the directions in which the robot is blind, with the likely causes."""
        causes = {
            'obstructed': 'beams end on the robot: is the window dirty, or a load in the way?',
            'through': 'beams end beyond the walls: is the map right?',
            'silent': 'nothing comes back: has a filter masked it, or the scanner failed?',
        }
        parts = []
        for outcome, cause in causes.items():
            failing = np.zeros(sectors.SECTORS, bool)
            for judged in filter(None, (scanner.last for scanner in self.scanners)):
                failing |= getattr(judged.outcomes, outcome) & (judged.odds < 0)
            failing = sectors.bridge_posts(failing & ~self.view)
            if failing.any():
                parts.append(f'{sectors.describe(failing)}, {cause}')
        return ' '.join(parts)

    @property
    def _has_turned_round(self) -> bool:
        return self._searched_angle >= 2 * np.pi

    def _choose(self, now: float, placed: list[Judgement], differential: bool) -> Advice:
        """Advise a robot whose scans are sound as wholes, by the sectors that they watch."""
        self._join_views(now, placed)
        course = self._find_course(self.view, differential)
        # A course is taken at once, unless a differential robot would begin to drive backwards.
        # Then a turn may yet show that it sees ahead.
        if course is not None and (course in (0, self._advice.course) or not differential):
            return Advice(course=course)

        covered = np.zeros(sectors.SECTORS, bool)
        not_blind = np.zeros(sectors.SECTORS, bool)
        turning_helps = False
        for judged in placed:
            own = judged.outcomes.covered
            step = judged.sweep.scan.step
            covered |= sectors.bridge_posts(own, step)
            not_blind |= sectors.bridge_posts(own & (judged.odds >= -SURE_ODDS), step)
            # Turning helps while some wall lies in a direction that has not been seen to fail.
            may_learn = bool(((judged.odds >= 0) & judged.in_range).any())
            turning_helps |= may_learn and not judged.turned_round
        # This would be its course, if all the sectors saw that are not known to be blind.
        best_course = self._find_course(sectors.bridge_posts(not_blind), differential)
        if turning_helps and best_course is not None and best_course != course:
            return Advice(looking=True)
        if course is not None:
            return Advice(course=course)
        # If even all its beams would give it no course, the scanner faces the wrong way.
        if self._find_course(sectors.bridge_posts(covered), differential) is None:
            return Advice(Fault.SCAN_AVERTED)
        return Advice(Fault.SCAN_BLIND, looking=turning_helps)

    def _join_views(self, now: float, placed: list[Judgement]) -> None:
        """Renew the robot's view, and its memory of where it has lately looked."""
        view = np.zeros(sectors.SECTORS, bool)
        for judged in placed:
            own = sectors.bridge_posts(judged.view, judged.sweep.scan.step)
            view |= own
            if judged.time == now:
                self._glances.append(Glance(now, judged.sweep.origin, judged.sweep.yaw, own))
        view = sectors.bridge_posts(view)
        if self._has_turned_round and (self.view & ~view).any():
            self._searched_angle = 0.0  # The turn says nothing of sectors that were lost after it.
        self.view = view
        while self._glances and self._glances[0].time < now - MEMORY_TIME:
            self._glances.popleft()

    def _find_course(self, view: Array, differential: bool) -> float | None:
        """Return the course for a view, as in `Advice`.

        The view must reach `WIDEST_POST` sectors, a post's width, to each side of a course.
        """
        if view.all():
            return 0.0 if differential else np.nan
        usable = sectors.narrow(view, sectors.WIDEST_POST)
        if differential:
            if usable[0]:
                return 0.0
            return np.pi if usable[sectors.SECTORS // 2] else None
        if not usable.any():
            return None
        # A holonomic robot takes the middle of its widest view. A turn counts against that gain:
        # half a turn costs as much as a post's width.
        angles = sectors.list_angles()
        to_edge = abs(wrap(angles[:, None] - angles[~view])).min(axis=1)
        half_turns = abs(wrap(angles - self._course)) / np.pi
        worth = to_edge - half_turns * sectors.to_angle(sectors.WIDEST_POST)
        self._course = float(wrap(angles[np.where(usable, worth, -np.inf).argmax()]))
        return self._course
