"""The places of the chargers."""

from collections.abc import Sequence

import numpy as np
import shapely

from wcl_ros.arrays import Array, heading

STAGING_DISTANCE = 0.7  # By default, Nav2 drives in from this many metres in front of a dock.


class Chargers:
    """The chargers of a floor, made from a flat list with the x, y and yaw of each in turn.

    Attributes:
        poses: (m, 3) the x, y and yaw of a robot on each.
        staging: (m, 3) the poses in front of them.
    """

    def __init__(self, numbers: Sequence[float]) -> None:
        self.poses: Array = np.reshape(numbers, (-1, 3))
        self.staging: Array = self.poses.copy()
        self.staging[:, :2] -= STAGING_DISTANCE * heading(self.poses[:, 2])

    def __len__(self) -> int:
        return len(self.poses)

    @property
    def ways_in(self) -> Array:
        """(m, 2, 2) the line along which a robot drives onto each."""
        return np.stack([self.staging[:, :2], self.poses[:, :2]], axis=1)

    def list_approaches(self, radius: float) -> list[shapely.Geometry]:
        """Return the areas that robots of a radius sweep as they drive in, where none may rest."""
        lines = shapely.linestrings(self.ways_in)
        return list(shapely.buffer(lines, 2 * radius, quad_segs=2))

    def describe(self, charger: int) -> str:
        """Return a charger's place in words."""
        x, y, _ = self.poses[charger]
        return f'({x:g}, {y:g})'
