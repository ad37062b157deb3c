"""Reads a node's clock, and tells a paused one from a slow one."""

import time

from rclpy.node import Node

PAUSED = 0.5  # seconds of standing still, by the wall clock, after which any clock may be paused
MISSED_STEPS = 3  # or that many of its usual steps, for a simulation whose steps take longer


def read_clock(node: Node) -> float:
    """Return the node's time in seconds."""
    return node.get_clock().now().nanoseconds / 1e9


class ClockWatch:
    """Watches the times that a clock shows."""

    def __init__(self) -> None:
        self._shown, self._changed_at = 0.0, time.monotonic()
        self._steps = (0.0, 0.0)  # seconds that the last two took; the longer may be a pause

    def is_paused(self, shown: float) -> bool:
        """Take the clock's present time, and tell whether it has stopped."""
        waited = time.monotonic() - self._changed_at
        if shown == self._shown:
            return waited > max(PAUSED, MISSED_STEPS * min(self._steps))
        self._shown, self._changed_at = shown, time.monotonic()
        self._steps = self._steps[1], waited
        return False
