"""Latitudes and longitudes on WGS 84, as metres east and north of a place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, dot, unit

EQUATORIAL_RADIUS, ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3
FAR = 500_000.0  # metres from the origin, within which lengths are right to about 0.3%
WIDEST_IN_DEGREES = 5.0  # a layout that is wider than this is taken to be in metres


@dataclass(frozen=True)
class Projection:
    """A stereographic projection about an origin, to the ellipsoid's scales there."""

    longitude: float
    latitude: float

    @classmethod
    def about(cls, degrees: Array) -> Projection:
        """Return the projection about the middle of (n, 2) longitudes and latitudes."""
        return cls(*_to_degrees(np.median(_to_normals(degrees), axis=0)).tolist())

    def to_metres(self, degrees: Array) -> Array:
        """Return the x and y of (n, 2) longitudes and latitudes."""
        local = _to_normals(degrees) @ self._axes.T
        return 2 * self._radii * local[:, :2] / np.maximum(1 + local[:, 2:], 1e-9)

    def to_degrees(self, metres: Array) -> Array:
        """Return the longitudes and latitudes of (n, 2) points."""
        half = metres / (2 * self._radii)
        return _to_degrees(unit(np.c_[2 * half, 1 - dot(half, half)]) @ self._axes)

    @property
    def _axes(self) -> Array:
        """East, north and up at the origin."""
        turns = np.array([[self.longitude + 90, 0], [self.longitude, self.latitude + 90]])
        return _to_normals(np.r_[turns, [[self.longitude, self.latitude]]])

    @property
    def _radii(self) -> Array:
        """The radii of curvature towards the east and the north."""
        squeeze = 1 - ECCENTRICITY_SQUARED * np.sin(np.radians(self.latitude)) ** 2
        east = EQUATORIAL_RADIUS / np.sqrt(squeeze)
        return np.array([east, east * (1 - ECCENTRICITY_SQUARED) / squeeze])


def look_like_degrees(points: Array) -> bool:
    """Tell whether bare points are in the range of degrees, close together, and finely given."""
    size, width = np.abs(points).max(axis=0), np.ptp(points, axis=0).max()
    in_range = size.max() <= 180 and size.min() <= 90
    fine = width < 0.1 or np.abs(points - points.round(2)).max() > 1e-9
    return bool(in_range and fine and 0 < width < min(WIDEST_IN_DEGREES, size.max() / 10))


def _to_normals(degrees: Array) -> Array:
    longitude, latitude = np.radians(degrees).T
    ring = np.cos(latitude)
    return np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]


def _to_degrees(normals: Array) -> Array:
    x, y, z = normals.T
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
