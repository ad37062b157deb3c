"""The routes of a whole fleet, end to end, so that one interpolation serves all robots."""

from collections.abc import Sequence

import numpy as np

from wcl_ros.arrays import Array, norm


class Routes:
    """A polyline for each robot, or None.

    Attributes:
        given: (n,) which robots have one.
        length: (n,) m.
    """

    def __init__(self, routes: Sequence[Array | None] | Array) -> None:
        self.given = np.array([route is not None for route in routes], bool)
        lines = [np.zeros((2, 2)) if route is None else route for route in routes]
        self._points = np.concatenate([np.zeros((1, 2)), *lines])
        last = np.cumsum([len(line) for line in lines], dtype=int)
        first = np.r_[0, last][:-1] + 1
        legs = np.r_[0, norm(np.diff(self._points, axis=0)) + 1e-9]
        legs[first] = 1
        self._arc_length = np.cumsum(legs)
        self._start = self._arc_length[first]
        self.length = self._arc_length[last] - self._start

    def locate(self, progress: Array) -> Array:
        """Return the point that lies that many metres along each route."""
        at = self._start + np.minimum(progress, self.length)
        return np.stack([np.interp(at, self._arc_length, axis) for axis in self._points.T], axis=1)
