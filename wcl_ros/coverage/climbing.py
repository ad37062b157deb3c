"""Peaks beside walls, where the paths to a peak need not be those to its triangle's corners.

Each step finds the paths to the last peak, takes them as straight, and finds the peak of those.
A path's *anchor* is the vertex from which it runs straight to the peak.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.coverage.mesh import Mesh
from wcl_ros.coverage.paths import Paths
from wcl_ros.coverage.peaks import Peaks, find_peaks
from wcl_ros.coverage.sight import Sight

EXACT = 1e-3  # An error of this share of the gap does not matter.


class Patience(NamedTuple):
    """How long a climb goes on.

    Attributes:
        steps: The most steps that it takes.
        memory: The steps whose paths it remembers. With too few it may go in circles.
        settled: A move, as a share of the gap, that is short enough to be the last.
    """

    steps: int
    memory: int
    settled: float


def climb(mesh: Mesh, paths: Paths, rows: Array, start: Peaks, patience: Patience) -> Peaks:
    """Return the peaks of some triangles, from a guess at each. Their sites are vertices."""
    peaks = Peaks(*map(np.copy, start))
    triangles = mesh.triangles[rows]
    bends = paths.bend[triangles]
    robots = cKDTree(mesh.points[: mesh.robot_count])
    get_sight = cache(partial(Sight, mesh.points, mesh.triangles))  # It is built only if needed.
    moving = np.arange(len(rows))
    remembered = np.empty((len(rows), 0), int)  # These are the best anchors of earlier steps.
    for _ in range(patience.steps):
        # No drive is shorter than the straight line, so a gap that is both is exact.
        straight = (np.c_[bends[moving], peaks.sites[moving]] < mesh.robot_count).all(axis=1)
        beeline, _ = robots.query(peaks.point[moving])
        error = 1 - beeline / peaks.gap[moving]
        doubtful = ~straight | (error > EXACT)
        moving = moving[doubtful]
        remembered = remembered[doubtful]
        if not len(moving):
            break
        before = peaks.point[moving]
        anchors = _find_anchors(mesh, paths, triangles[moving], before)
        best = _find_best_anchors(get_sight(), paths, rows[moving], before, anchors)
        remembered = np.c_[remembered, best][:, -patience.memory :]
        anchors = np.c_[anchors, remembered]
        images = find_images(mesh, paths, anchors, before[:, None])
        found = find_peaks(mesh.points[triangles[moving]], images)
        peaks.put(moving, found.with_sites(anchors))
        moved = norm(found.point - before) > patience.settled * found.gap
        moving = moving[moved]
        remembered = remembered[moved]
    return peaks


def find_images(mesh: Mesh, paths: Paths, anchors: Array, points: Array) -> Array:
    """Return where robots would stand if their paths by the anchors to points were pulled straight.

    Near such a point, the drive to the robot is the straight distance to its image.
    """
    places = mesh.points.take(anchors, axis=0)
    return places + unit(places - points) * paths.distance[anchors][..., None]


def _find_anchors(mesh: Mesh, paths: Paths, corners: Array, peaks: Array) -> Array:
    """Return the (m, 3) earliest vertices that each peak sees on the paths to its corners."""
    anchors = corners.ravel().copy()
    ends = peaks.repeat(3, axis=0)
    walking = np.arange(len(anchors))
    # Each anchor walks back along its path, until it is at the robot or would go out of sight.
    while True:
        walking = walking[paths.bend[anchors[walking]] != anchors[walking]]
        if not len(walking):
            break
        earlier = paths.bend[anchors[walking]]
        seen = (earlier[:, None] == corners[walking // 3]).any(axis=1)  # A peak sees its corners.
        seen[~seen] = mesh.region.sees(ends[walking[~seen]], mesh.points[earlier[~seen]])
        walking = walking[seen]
        anchors[walking] = earlier[seen]
    return anchors.reshape(-1, 3)


def _find_best_anchors(
    sight: Sight, paths: Paths, triangles: Array, peaks: Array, known: Array
) -> Array:
    """Return the vertex in sight of each peak by which its drive is shortest, given (m, 3) such."""
    places = peaks[:, 0] + 1j * peaks[:, 1]
    known_drives = paths.distance[known] + abs(sight.points[known] - places[:, None])
    drive_to_beat = known_drives.min(axis=1).max()
    # A beam ends at an edge beyond which every drive would be longer than that.
    length = abs(sight.points[sight.start] - sight.points[sight.end])
    least_from_edge = (paths.distance[sight.start] + paths.distance[sight.end] - length) / 2
    beam_range = drive_to_beat - least_from_edge
    peak, vertex = sight.follow(sight.shine_from(peaks, triangles), beam_range.take).T

    peak = np.r_[np.arange(len(peaks)).repeat(3), peak]
    vertex = np.r_[known.ravel(), vertex]
    drive = paths.distance[vertex] + abs(sight.points[vertex] - places[peak])
    order = np.lexsort((drive, peak))
    _, shortest_of_peak = np.unique(peak[order], return_index=True)
    return vertex[order[shortest_of_peak]]
