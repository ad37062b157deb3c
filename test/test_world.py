"""Floors, meshes, gaps and the laws' gradients, against independent geometry."""

import numpy as np
import pytest
import shapely
from helpers import ROOT, differentiate, lattice
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from benchmarks.floors import KINDS, make_floor
from benchmarks.lloyd import Lattice
from wcl_ros import load_floor
from wcl_ros.arrays import sum_by
from wcl_ros.coverage.gaps import measure_gaps
from wcl_ros.coverage.mesh import Mesher
from wcl_ros.coverage.survey import Surveyor, summarize
from wcl_ros.laws import paper
from wcl_ros.sim.starts import draw_start
from wcl_ros.topology import backend
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import Grid
from wcl_ros.world.outlines import shrink, simplify
from wcl_ros.world.tracing import trace
from wcl_ros.world.zones import Zone

SQUARE = shapely.box(0, 0, 10, 10)
CLUTTERED = shapely.Polygon(
    SQUARE.exterior, [[(2, 2), (5, 2.5), (4, 5)], [(6, 6), (8.5, 6.2), (8, 8), (6.4, 8.5)]]
)


def scatter(shape, count, seed):
    floor = Floor(shape)
    robots = draw_start(floor, 0.15, count, 'scattered', seed)[:, :2]
    return Mesher(floor.regions(0.15)[0], count), robots


@pytest.mark.parametrize('seed', range(4))
def test_the_free_space_of_a_grid_is_its_free_cells(seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice([0, 0, 0, 100, -1, 40], (20, 30)).astype(np.int8)
    floor = Floor.from_grid(Grid(cells, 0.5, (3, -2, 0.7)))
    row, column = np.indices(cells.shape).reshape(2, -1)
    centres = (column + 0.5 + 1j * (row + 0.5)) * 0.5 * np.exp(0.7j) + 3 - 2j
    assert np.array_equal(floor.contains(np.c_[centres.real, centres.imag]), cells.ravel() == 0)
    assert floor.free.area == pytest.approx((cells == 0).sum() * 0.25)


def test_the_grid_of_polygons_lies_within_them_and_keeps_a_thin_wall():
    shape = CLUTTERED.difference(shapely.box(1.01, 0, 1.02, 9))
    free = Floor.from_grid(Floor(shape).to_grid()).free
    assert free.difference(shape).area < 1e-3
    assert free.area > 0.97 * shape.area


@pytest.mark.parametrize('kind', KINDS)
def test_the_mesh_conforms_to_the_walls_with_robots_right_beside_them(kind):
    mesher, robots = scatter(make_floor(kind, 1), 40, 1)
    rim = mesher.region.polygon.boundary.interpolate(np.linspace(0, 1, 20), normalized=True)
    mesh = mesher.triangulate(np.r_[robots, shapely.get_coordinates(rim), robots[:1]])
    assert mesh.compute_areas().sum() == pytest.approx(mesher.region.polygon.area, rel=1e-9)
    assert mesh.complex.betti_numbers() == [1, len(mesher.region.polygon.interiors), 0]
    assert len(mesh.walls) == (mesh.complex.boundary(2).getnnz(axis=1) == 1).sum()


@pytest.mark.skipif('SciPy' in backend.describe(), reason='the fast extra is not installed')
def test_both_backends_make_the_same_mesh_of_a_perfect_grid(monkeypatch):
    def triangulate():
        return scatter(CLUTTERED, 81, 0)[0].triangulate(lattice(9) + 1).triangles

    fast = triangulate()
    monkeypatch.setattr(backend, '_cdt', None)
    assert np.array_equal(triangulate(), fast)


@pytest.mark.parametrize('count', [1, 6, 50])
@pytest.mark.parametrize('kind', KINDS)
def test_the_gap_and_the_covered_fraction_agree_with_a_search_on_a_lattice(kind, count):
    floor = Floor(make_floor(kind, 2))
    robots = draw_start(floor, 0.15, count, 'holes', 2)[:, :2]
    drives = Lattice(floor.free, 0.15, robots).measure_drives(robots)
    coverage = summarize(Surveyor(floor, 0.15).measure(robots), np.median(drives))
    assert coverage.gap == pytest.approx(drives.max(), rel=0.04, abs=0.25)
    assert coverage.fraction == pytest.approx(0.5, abs=0.05)


def test_only_what_the_robots_can_reach_counts():
    floor = Floor(shapely.box(0, 0, 30, 4).difference(shapely.box(4, 0.2, 4.5, 4)))
    coverage = summarize(Surveyor(floor, 0.15).measure(np.array([[2.0, 2.0]])))
    assert coverage.gap == pytest.approx(1.85 * np.sqrt(2), abs=0.1)


@pytest.mark.parametrize('shape', [SQUARE, CLUTTERED], ids=['open', 'obstacles'])
def test_the_gradient_of_the_paper_law(shape):
    mesher, robots = scatter(shape, 12, 3)
    gradient = paper.compute_relative_gradient(mesher.triangulate(robots), 1.0)[1]
    numeric = differentiate(
        lambda x: paper.compute_relative_gradient(mesher.triangulate(x), 1.0)[0], robots
    )
    assert np.abs(gradient - numeric).max() < 1e-5 * np.abs(numeric).max()


@pytest.mark.parametrize('shape', [SQUARE, CLUTTERED], ids=['open', 'obstacles'])
def test_the_slope_of_the_gap(shape):
    bent = False
    for seed in range(3):
        mesher, robots = scatter(shape, 5, seed)
        gaps = measure_gaps(mesher.triangulate(robots))
        worst = gaps.gap.argmax(keepdims=True)
        bent |= (gaps.sources[worst] >= len(robots)).any()
        slope = sum_by(gaps.owners[worst[0]], gaps.compute_slopes(worst)[0], len(robots))
        numeric = differentiate(
            lambda x, mesher=mesher: measure_gaps(mesher.triangulate(x)).gap.max(), robots, 1e-4
        )
        assert slope == pytest.approx(numeric, abs=0.02)
    assert bent == (shape is CLUTTERED)


def search_visibility_graph(gaps, places):
    """Return the drive from the nearest robot to each vertex, and then to the places."""
    points = np.r_[gaps.mesh.points, places]
    region = gaps.mesh.region.polygon.buffer(1e-4)
    shapely.prepare(region)
    a, b = cKDTree(points).query_pairs(gaps.gap.max(), output_type='ndarray').T
    clear = shapely.covers(region, shapely.linestrings(np.stack([points[a], points[b]], axis=1)))
    length = np.linalg.norm(points[a] - points[b], axis=1) + 1e-9
    graph = sparse.csr_matrix((length[clear], (a[clear], b[clear])), (len(points),) * 2)
    return dijkstra(graph, False, range(gaps.mesh.robot_count), min_only=True)


@pytest.mark.parametrize('kind', KINDS)
def test_drives_and_gaps_are_those_of_the_whole_visibility_graph(kind):
    mesher, robots = scatter(make_floor(kind, 3), 20, 3)
    gaps = measure_gaps(mesher.triangulate(robots))
    drives = search_visibility_graph(gaps, gaps.peak[np.argsort(-gaps.gap)[:10]])
    assert gaps.paths.distance == pytest.approx(drives[:-10], rel=0.02, abs=1e-6)
    assert gaps.gap.max() == pytest.approx(drives.max(), rel=0.005)


def test_a_reported_gap_is_the_higher_of_two_peaks_in_one_triangle():
    floor = load_floor(ROOT / 'config/maps/office.yaml')
    robots = np.loadtxt(ROOT / 'test/data/office_33.csv', delimiter=',', skiprows=1)
    (gaps,) = Surveyor(floor, 0.15).measure(robots)
    behind_a_desk = np.linspace([9.4, 14.83], [11.4, 14.83], 200)
    longest = search_visibility_graph(gaps, behind_a_desk).max()
    assert gaps.gap.max() == pytest.approx(longest, rel=0.005)


@pytest.mark.parametrize('seed', range(5))
def test_outlines_of_noisy_maps_are_valid_and_stay_so(seed):
    rng = np.random.default_rng(seed)
    cells = ndimage.uniform_filter(rng.random((90, 120)), 1 + seed) < 0.5 + 0.1 / (1 + seed)
    row, column = np.nonzero(cells)
    free = trace(cells)
    assert free.is_valid
    assert free.equals(shapely.union_all(shapely.box(column, row, column + 1, row + 1)))
    piece = max(shapely.get_parts(free), key=lambda part: part.area)
    shrunk = shrink(piece, 0.45)
    assert shrunk.symmetric_difference(piece.buffer(-0.45)).area < 1e-3 * piece.area
    region = max(shapely.get_parts(shrunk), key=lambda part: part.area)
    simple = simplify(region, 0.25)
    assert simple.is_valid
    assert len(simple.interiors) == len(region.interiors)
    assert shapely.get_num_coordinates(simple) < shapely.get_num_coordinates(region) / 2
    assert shapely.dwithin(simple.boundary, shapely.points(region.exterior.coords), 0.2501).all()


def test_robots_may_stand_on_the_vertices_of_a_zone():
    region = Floor(CLUTTERED, zones=(Zone(shapely.box(0.5, 5.5, 5.5, 9.5), 3),)).regions(0.15)[0]
    mesher = Mesher(region, 8)
    robots = mesher.vertices[mesher.vertices[:, 1] == 5.5][::2]
    gaps = measure_gaps(mesher.triangulate(robots))
    assert cKDTree(gaps.mesh.points).query(gaps.mesh.points, [2])[0].min() > 1e-3
    lattice_gap = Lattice(CLUTTERED, 0.15, robots).measure_gap(robots)
    assert gaps.gap.max() == pytest.approx(lattice_gap, rel=0.04)
