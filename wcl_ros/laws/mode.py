"""The mode that a law follows, in the form in which it is shown to people."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array


class Mode(NamedTuple):
    """A mode of a Laplacian on t triangles. A law that follows none has no triangles.

    Attributes:
        corners: (t, 3, 2) m.
        height: (t,) the mode on each triangle, as a share of its highest value in that territory.
    """

    corners: Array = np.empty((0, 3, 2))
    height: Array = np.empty(0)

    @classmethod
    def join(cls, modes: Sequence['Mode']) -> 'Mode':
        """Return the modes of several territories as one."""
        corners, heights = zip(cls(), *modes, strict=True)
        return cls(np.concatenate(corners), np.concatenate(heights))
