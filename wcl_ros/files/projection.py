"""Latitudes and longitudes on WGS 84, as metres east and north of a place."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wcl_ros.arrays import Array

if TYPE_CHECKING:
    import pyproj

FAR_M = 500_000.0  # Within this many metres of the origin, lengths are right to about 0.3%.
# A layout that is wider than this many units is taken to be in metres.
WIDEST_LAYOUT_IN_DEGREES = 5.0


@dataclass(frozen=True)
class Projection:
    """A stereographic projection about an origin, at which it is true to scale."""

    longitude: float
    latitude: float

    @classmethod
    def about(cls, degrees: Array) -> Projection:
        """Return the projection about the middle of (n, 2) longitudes and latitudes."""
        # The middle is taken among directions from the Earth's centre, which have no seam at 180°.
        longitudes, latitudes = np.radians(degrees).T
        x = np.median(np.cos(latitudes) * np.cos(longitudes))
        y = np.median(np.cos(latitudes) * np.sin(longitudes))
        z = np.median(np.sin(latitudes))
        return cls(*np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist())

    def to_metres(self, degrees: Array) -> Array:
        """Return the x and y of (n, 2) longitudes and latitudes."""
        return np.column_stack(self._build()(*degrees.T.tolist()))

    def to_degrees(self, metres: Array) -> Array:
        """Return the longitudes and latitudes of (n, 2) points."""
        x, y = metres.T.tolist()
        return np.column_stack(self._build()(x, y, inverse=True))

    def describe(self) -> str:
        """Return a line that says where the origin is."""
        origin = f'latitude {self.latitude:.7f}, longitude {self.longitude:.7f}'
        return f'x is east and y is north of {origin}'

    def _build(self) -> pyproj.Proj:
        import pyproj  # It is slow to load, and most floors do not need it.

        return pyproj.Proj(proj='sterea', lon_0=self.longitude, lat_0=self.latitude, ellps='WGS84')


def measure_distances(start: Array, ends: Array) -> Array:
    """Return the metres over the Earth from one longitude and latitude to (n, 2) others."""
    import pyproj

    starts = np.broadcast_to(start, ends.shape)
    _, _, distances = pyproj.Geod(ellps='WGS84').inv(*starts.T.tolist(), *ends.T.tolist())
    return np.array(distances)


def look_like_degrees(points: Array) -> bool:
    """Tell whether bare points are in the range of degrees, close together, and finely given."""
    size = np.abs(points).max(axis=0)
    width = np.ptp(points, axis=0).max()
    is_in_range = size.max() <= 180 and size.min() <= 90
    has_many_decimals = np.abs(points - points.round(2)).max() > 1e-9
    is_fine = width < 0.1 or has_many_decimals
    is_close_together = 0 < width < min(WIDEST_LAYOUT_IN_DEGREES, size.max() / 10)
    return bool(is_in_range and is_fine and is_close_together)
