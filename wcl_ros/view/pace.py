"""When a drawing is sent, so that the view costs little however large the floor or the fleet is.

A drawing is sent when it has changed, but a large one waits, so as to keep within a rate of bytes.
One that has not changed may be renewed, within a much lower rate. A live drawing lasts a little
longer than two renewals, and so vanishes once its sender has died.
"""

import math
from enum import Enum, auto

from wcl_ros.view.shapes import Drawing, count_bytes

RENEWAL_TIME = 1.0  # A drawing is renewed at most once in this many seconds.
# Renewing a drawing takes at most this many bytes a second, and so many more for each robot.
RENEWAL_BYTES_PER_S = 1500
RENEWAL_BYTES_PER_ROBOT_S = 300


class Sending(Enum):
    """What becomes of a drawing that does not change."""

    LIVE = auto()  # It is renewed, and has a lifetime.
    LATCHED = auto()  # It is not sent again, since its topic keeps it for those who come late.
    REPEATED = auto()  # It has no lifetime, but is renewed, since its topic keeps nothing.


class Pace:
    """The timing of one drawing. Times are seconds of the steady clock.

    Args:
        bytes_per_s: The most bytes a second that the drawing takes while it changes.
    """

    def __init__(self, sending: Sending, bytes_per_s: float) -> None:
        self._sending = sending
        self._bytes_per_s = bytes_per_s
        self.restart()

    def restart(self) -> None:
        """Have the next drawing sent at once, as for a new subscriber."""
        self._sent: Drawing | None = None
        self._open_at = -math.inf
        self._renew_at = -math.inf

    def is_open(self, now: float) -> bool:
        """Tell whether enough time has passed since the last drawing, for its size."""
        return now >= self._open_at

    def is_due(self, drawing: Drawing, now: float) -> bool:
        """Tell whether a drawing must be renewed, or has changed."""
        return now >= self._renew_at or self.has_changed(drawing)

    def has_changed(self, drawing: Drawing) -> bool:
        """Tell whether a drawing differs visibly from the last that was sent."""
        sent = self._sent
        if sent is None or len(sent) != len(drawing):
            return True
        return not all(new.resembles(old) for new, old in zip(drawing, sent, strict=True))

    def note_sent(self, drawing: Drawing, now: float, robot_count: int) -> float:
        """Take note that a drawing is sent now. Return its lifetime, or 0 if it has none."""
        size = count_bytes(drawing)
        renewal_rate = RENEWAL_BYTES_PER_S + RENEWAL_BYTES_PER_ROBOT_S * robot_count
        renewal_time = max(RENEWAL_TIME, size / renewal_rate, size / self._bytes_per_s)
        self._sent = drawing
        self._open_at = now + size / self._bytes_per_s
        self._renew_at = math.inf if self._sending is Sending.LATCHED else now + renewal_time
        return 2 * renewal_time + RENEWAL_TIME if self._sending is Sending.LIVE else 0.0
