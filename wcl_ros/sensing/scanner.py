"""The fleet's scanners: whether each speaks, whether it fits the map, and where it sees.

A `Scanner` is one source of scans, with its last `Judgement`. The evidence on all of them is in the
tables of `Scanners`, whose `judge` applies the beam model to all the scans of a tick at once.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.fleet import Record
from wcl_ros.sensing.assumptions import MEMORY_TIME
from wcl_ros.sensing.beam_model import Directions, Outcomes
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.ghosts import RECENT_SCANS, Attachments, sift_speckle
from wcl_ros.sensing.repetition import Repetitions
from wcl_ros.sensing.scan import Scan
from wcl_ros.sensing.stamps import Delays
from wcl_ros.sensing.sweep import LONGEST_RANGE, SURE_SHARE, Sweep, Sweeps
from wcl_ros.sensing.walls import Walls

# Two narrow scanners whose aims differ by fewer radians than this are one: nobody mounts two that
# way, and the first angle of one wanders by much less.
SAME_AIM = 0.25


class Judgement(NamedTuple):
    """What was made of one scan. The arrays are by sector.

    Attributes:
        time: Seconds, by the controller's clock.
        sweep: The scan, placed on the map.
        outcomes: What each sector has shown.
        fault: What is wrong with the scan as a whole.
        view: Which sectors are watched. One whose returns seem frozen or misplaced is left out.
        odds: The log odds that each sees.
        in_range: Which face a wall that they should return.
        turned_round: Whether the robot had looked all round by then.
    """

    time: float
    sweep: Sweep
    outcomes: Outcomes
    fault: Fault
    view: Array
    odds: Array
    in_range: Array
    turned_round: bool


class Scanner:
    """One source of scans.

    Attributes:
        scan: The newest one.
        range: The greatest range in metres that it has lately stated.
        lateness: The seconds by which the newest scan was older than usual.
        recent_hits: What `sift_speckle` keeps of its scans.
        turned_round: Whether its robot has turned all round in search of a course.
        last: The judgement of the last scan that could be placed.
    """

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self.range = 0.0
        self.lateness = 0.0
        self.recent_hits: deque[Array] = deque(maxlen=RECENT_SCANS)
        self.turned_round = False
        self.last: Judgement | None = None

    @property
    def has_just_turned_round(self) -> bool:
        """Whether its robot has finished that turn since the last judgement."""
        return self.turned_round and not (self.last and self.last.turned_round)

    def has_sent(self, scan: Scan) -> bool:
        """Tell whether a scan is its own. Scanners that share a topic and a frame differ in aim."""
        return scan.source == self.scan.source and abs(scan.aim - self.scan.aim) < SAME_AIM

    def hear(self, scan: Scan) -> None:
        """Take note of a scan's arrival."""
        # Some drivers state the extremes of each scan as their limits, so the range fades slowly.
        kept = math.exp(-abs(scan.arrived - self.scan.arrived) / MEMORY_TIME)
        # A greater range than this would add nothing to a sweep's reach.
        stated_range = min(scan.limits[1], LONGEST_RANGE / SURE_SHARE)
        self.range = max(stated_range, kept * self.range)
        self.scan = scan


class Scanners:
    """Keeps the evidence on all scanners in tables, and judges the scans of a tick together."""

    def __init__(self) -> None:
        self._rows: dict[Scanner, int] = {}
        self._delays = Delays.blank(0)
        self._directions = Directions.blank(0)
        self._attachments = Attachments.blank(0)
        self._repetitions = Repetitions.blank(0)

    def enrol(self, scanners: Sequence[Scanner]) -> None:
        """Have a row for each of these scanners, and for no others."""
        if list(self._rows) == scanners:
            return
        before = np.array([self._rows.get(scanner, -1) for scanner in scanners], int)
        self._rows = {scanner: row for row, scanner in enumerate(scanners)}
        self._delays = _rearrange(self._delays, before)
        self._directions = _rearrange(self._directions, before)
        self._attachments = _rearrange(self._attachments, before)
        self._repetitions = _rearrange(self._repetitions, before)

    def measure_lateness(self, scanners: Sequence[Scanner]) -> None:
        """Take in the stamps of some scanners' new scans."""
        rows = self._find_rows(scanners)
        stamps = np.array([scanner.scan.stamp for scanner in scanners])
        arrived = np.array([scanner.scan.arrived for scanner in scanners])
        self._delays.observe(rows, stamps, arrived, np.ones(len(rows), bool))
        for scanner, lateness in zip(scanners, self._delays.lateness[rows].tolist(), strict=True):
            scanner.lateness = lateness

    def judge(
        self, now: float, scanners: Sequence[Scanner], sweeps: Sweeps, known: Array, walls: Walls
    ) -> tuple[Array, Array]:
        """Weigh a sweep of each scanner, given which hits are `known`: on a wall, or on a robot.

        Leave each scanner its `Judgement`, and return two masks of the hits. The first holds the
        real ones: no ghosts, and none of a scan with a fault. The second holds those that are too
        thin to be on a person.
        """
        rows = self._find_rows(scanners)
        real, thin = self._sift_ghosts(now, scanners, rows, sweeps, known)
        forecast = walls.foretell(sweeps)
        outcomes = Outcomes.of(sweeps, forecast, real, known)
        elapsed = [now - scanner.last.time if scanner.last else 0 for scanner in scanners]
        way = sweeps.scanner_speed * elapsed  # Each was told to move so far since its last scan.

        # First each scan is judged as a whole: is it frozen, or in the wrong place?
        repetitions = self._repetitions.take(rows)
        repetitions.update(sweeps, forecast.nearest, way)
        self._repetitions.put(rows, repetitions)
        directions = self._directions.take(rows)
        misplaced = directions.weigh_fit(outcomes)
        faults = np.where(misplaced, Fault.SCAN_MISPLACED.value, Fault.NONE.value)
        # A scan that only seems frozen is no fault yet. It has no view, so a robot that depends on
        # it turns to look, and the turn settles it.
        faults[repetitions.surely_frozen | (repetitions.frozen & misplaced)] = Fault.SCAN_FROZEN

        # Then its sectors and their walls are. What is repeated or misplaced says nothing of those.
        telling = ~(misplaced | repetitions.frozen)[:, None] & ~repetitions.suspected
        evidence = Outcomes(*(mask & telling for mask in outcomes))
        directions.acquit(np.array([scanner.has_just_turned_round for scanner in scanners]))
        gone_patches = directions.weigh_sectors(evidence, forecast, way)
        directions.doubt_vanished(evidence, sweeps.blur_angle)
        self._directions.put(rows, directions)
        walls.doubt(gone_patches)
        walls.prove(forecast, evidence.on_wall)

        views = directions.find_watched(forecast) & evidence.covered
        for number, scanner in enumerate(scanners):
            scanner.last = Judgement(
                time=now,
                sweep=sweeps.get(number),
                outcomes=Outcomes(*(mask[number] for mask in outcomes)),
                fault=Fault(faults[number]),
                view=views[number],
                odds=directions.odds[number],
                in_range=forecast.in_range[number],
                turned_round=scanner.turned_round,
            )
        of_sound_scan = (faults == Fault.NONE.value)[sweeps.owners]
        return real & of_sound_scan, thin

    def note_still(self, scanners: Sequence[Scanner], sweeps: Sweeps, hits: Array) -> None:
        """Take note of the hits that should not vanish: on walls, robots and still things."""
        # A thing at the very end of a scanner's range may drop out of it, so it is not noted.
        farthest = np.array([scanner.range for scanner in scanners]) - sweeps.blur
        slots = sweeps.hit_slots[hits & (sweeps.ranges < farthest[sweeps.owners])]
        self._directions.on_still_things[self._find_rows(scanners)] = sweeps.mark(slots)

    def _sift_ghosts(
        self, now: float, scanners: Sequence[Scanner], rows: Array, sweeps: Sweeps, known: Array
    ) -> tuple[Array, Array]:
        """Tell which hits are real, and which are thin.

        The beams that end on something that moves with the robot are marked as obstructed.
        """
        attachments = self._attachments.take(rows)
        attached = attachments.find(now, sweeps, known)
        self._attachments.put(rows, attachments)
        sweeps.obstructed[sweeps.beams[attached]] = True
        thin, noise = sift_speckle(sweeps, known, [scanner.recent_hits for scanner in scanners])
        return ~attached & ~noise, thin

    def _find_rows(self, scanners: Sequence[Scanner]) -> Array:
        return np.array([self._rows[scanner] for scanner in scanners], int)


def _rearrange(table: Record, before: Array) -> Record:
    """Return a table with the rows of these numbers, and a blank one for each -1."""
    new = table.blank(len(before))
    new.put(before >= 0, table.take(before[before >= 0]))
    return new
