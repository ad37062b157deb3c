"""Odometry, which is in a frame of its own, placed on the map."""

import math
from collections import deque

Pose2D = tuple[float, float, float]

HISTORY = 400  # odometry messages kept, to find the one that a late fix belongs to
RESET_FROM, RESET_TO = 0.5, 0.02  # metres from zero, before and after odometry restarts


class DeadReckoning:
    """Keeps where on the map the odometry's zero is: the start pose, or as the last fix implies."""

    def __init__(self, start: tuple[float, ...]) -> None:
        self._zero = (start[0], start[1], start[2]) if start else None
        self._history: deque[tuple[float, Pose2D]] = deque(maxlen=HISTORY)
        self._fix: tuple[float, Pose2D] | None = None

    def add_fix(self, stamp: float, pose: Pose2D) -> None:
        """Take a pose on the map. Its stamp is by the same clock as the odometry's."""
        self._fix = stamp, pose

    def add_odometry(self, stamp: float, pose: Pose2D) -> Pose2D | None:
        """Return the pose on the map, if the zero is known."""
        if not all(map(math.isfinite, pose)):
            return (math.nan,) * 3
        if self._history:
            last_stamp, last = self._history[-1]
            if math.hypot(*pose[:2]) < RESET_TO and math.hypot(*last[:2]) > RESET_FROM:
                self._zero = self._fix = None
                self._history.clear()
            elif stamp < last_stamp:
                self._history.clear()
        self._history.append((stamp, pose))
        if self._fix is not None:
            when, fix = self._fix
            then = min(
                reversed(self._history), key=lambda entry: abs(entry[0] - when) if when else 0
            )
            self._zero, self._fix = _compose(fix, _invert(then[1])), None
        return self._zero and _compose(self._zero, pose)


def _compose(a: Pose2D, b: Pose2D) -> Pose2D:
    c, s = math.cos(a[2]), math.sin(a[2])
    return a[0] + c * b[0] - s * b[1], a[1] + s * b[0] + c * b[1], a[2] + b[2]


def _invert(a: Pose2D) -> Pose2D:
    return _compose((0, 0, -a[2]), (-a[0], -a[1], 0))
