"""Meshes and holes on ragged floors, such as SLAM makes, for robots of any size and number."""

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from benchmarks.floors import KINDS, make_floor, scan_floor
from wcl_ros.coverage.survey import Surveyor, summarize
from wcl_ros.holes import find_holes_in


@pytest.mark.parametrize('seed', range(24))
def test_a_scanned_floor_has_a_mesh_in_one_piece_and_its_widest_gap_is_found(seed):
    rng = np.random.default_rng(seed)
    floor = scan_floor(make_floor(list(KINDS)[seed % len(KINDS)], seed), rng)
    radius = round(rng.uniform(0.1, 0.35), 2)
    places = floor.regions(radius)[0].lay_lattice(300)
    for count in (1, 2, 3, rng.integers(4, 40)):
        parked = places[:count]
        scattered = rng.choice(places, count, replace=False)
        for robots in (parked, scattered):
            (gaps,) = Surveyor(floor, radius).measure(robots)
            mesh = gaps.mesh
            boundary = mesh.complex.relative_to(mesh.walls).boundary(2)
            assert connected_components(abs(boundary.T @ boundary))[0] == 1
            assert mesh.compute_areas().sum() == pytest.approx(mesh.region.polygon.area, rel=1e-4)

            holes = find_holes_in([gaps], reach=0.9 * summarize([gaps]).gap).holes
            assert max(hole.radius for hole in holes) == gaps.gap.max()
            report = find_holes_in([gaps])
            assert (report.eigenvalues > 0).all()
            centres = shapely.points(np.reshape([hole[:2] for hole in report.holes], (-1, 2)))
            assert shapely.intersects(floor.free, centres).all()
