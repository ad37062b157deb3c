"""The likely cause when a robot does not move as it is told."""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import wrap
from wcl_ros.fleet import Fleet
from wcl_ros.sensing.agreement import DRIVE, REPEATS, SUSPECT, TURN, Sums
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.tracker import Track

STILL = 0.45  # of the way told: a robot that has made less has stopped within the window
FARTHER = 1.5  # of the way told: more is no matter of direction
ALIKE = 0.4  # relative difference of two motions, or radians between two directions
NOISY = 0.005  # metres: a source with more noise than this never repeats a pose by chance


class Diagnosis(NamedTuple):
    """A fault, what there is to add in words, and another robot that shares it."""

    fault: Fault
    detail: str = ''
    partner: int | None = None


def diagnose(robot: int, sums: Sums, track: Track, fleet: Fleet) -> Diagnosis:
    """Return what explains a robot's mismatch best."""
    if sums.mismatch[robot].max() <= 1:
        return Diagnosis(Fault.PULLED)
    kind = int(sums.mismatch[robot].argmax())
    told, seen = (sums.early + sums.late)[robot, kind] / 2, sums.raw[robot, kind]
    angle, moved = np.angle(seen * told.conjugate()), abs(seen) > STILL * abs(told)
    if sums.repeats[robot] >= REPEATS:
        moved = False
    if moved and kind == DRIVE and not fleet.differential[robot] and abs(angle) > ALIKE:
        # Taking body commands for the map's turns them back by the yaw, and the reverse forwards.
        yaw = track.measured[robot, 2] * (1 if fleet.world_frame[robot] else -1)
        if abs(wrap(angle - yaw)) < ALIKE / 2:
            return Diagnosis(Fault.WRONG_FRAME)
    if (partner := _find_partner(robot, kind, sums)) is not None:
        return Diagnosis(Fault.SWAPPED, partner=partner)
    if not moved:
        frozen = sums.repeats[robot] >= REPEATS and track.variance[robot] > NOISY**2
        return Diagnosis(Fault.FROZEN if frozen else Fault.IMMOBILE)
    if abs(seen) > FARTHER * sums.path[robot, kind]:
        return Diagnosis(Fault.UNCOMMANDED)
    if abs(angle) < ALIKE / 2:
        return Diagnosis(Fault.IMMOBILE)
    if kind == TURN:
        return Diagnosis(Fault.MIRRORED)
    return Diagnosis(Fault.WRONG_HEADING, f'by about {round(np.degrees(angle), -1):.0f} degrees')


def _find_partner(robot: int, kind: int, sums: Sums) -> int | None:
    """Return a robot that does not follow its own commands, but this one's, and the reverse."""
    others = np.flatnonzero(sums.mismatch[:, kind] > SUSPECT)
    others = others[others != robot]
    seconds = np.maximum(sums.seconds[:, kind], 1e-9)
    told, seen = (sums.early + sums.late)[:, kind] / (2 * seconds), sums.raw[:, kind] / seconds
    misfit = abs(seen[others] - told[robot]) + abs(seen[robot] - told[others])
    unswapped = abs(seen[robot] - told[robot]) + abs(seen[others] - told[others])
    fits = np.flatnonzero(misfit < ALIKE * unswapped)
    return int(others[fits[misfit[fits].argmin()]]) if len(fits) else None
