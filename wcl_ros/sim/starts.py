"""Start positions for scenarios that give only a number of robots."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wcl_ros.arrays import Array, norm
from wcl_ros.errors import InputError
from wcl_ros.world.floor import Floor
from wcl_ros.world.mesh import Mesher
from wcl_ros.world.region import Region

KINDS = ('scattered', 'holes', 'parked')
PITCH, LEAST_PITCH = 4.0, 3.0  # robot radii between neighbouring places, before and after jitter
PLACES, PARKED_PLACES = 4, 30  # places along one spacing at most, so that huge floors stay quick
HOLES, EMPTY = 3, 0.25  # patches of the start `holes`, and their share of the floor


def draw_start(floor: Floor, radius: float, count: int, kind: str, seed: int) -> Array:
    """Return (count, 3) poses in the floor's largest region.

    They are `scattered` at random, scattered around three `holes`, or `parked` together at one end.
    """
    rng = np.random.default_rng([seed, 2])
    region = floor.require_regions(radius)[0]
    pitch = max(
        PITCH * radius, region.spacing(count) / (PARKED_PLACES if kind == 'parked' else PLACES)
    )
    x0, y0, x1, y1 = region.exact.bounds
    grid = np.meshgrid(np.arange(x0, x1, pitch) + pitch / 2, np.arange(y0, y1, pitch) + pitch / 2)
    places = np.stack(grid, axis=-1).reshape(-1, 2)
    places = places + rng.uniform(-1, 1, places.shape) * (pitch - LEAST_PITCH * radius) / 2
    places = places[shapely.contains_xy(region.polygon.buffer(-radius), *places.T)]
    if len(places) < count:
        raise InputError(f'the floor has room for about {len(places)} robots, not {count}')
    order = rng.permutation(len(places))
    if kind == 'holes':
        away = norm(places[:, None] - places[order[:HOLES]]).min(axis=1)
        order = order[np.argsort(away[order] < np.quantile(away, EMPTY), kind='stable')]
    elif kind == 'parked':
        end = int((places @ rng.normal(size=2)).argmax())
        order = np.argsort(_measure_drives(region, places, end))
    return np.c_[places[order[:count]], rng.uniform(-np.pi, np.pi, count)]


def _measure_drives(region: Region, places: Array, origin: int) -> Array:
    """Return the drive from one place to each, so that no robot is parked behind a wall."""
    mesh = Mesher(region, 1, for_paths=False).triangulate(places)
    a, b = mesh.complex.simplices[1].T
    graph = sparse.csr_matrix(
        (norm(mesh.points[a] - mesh.points[b]), (a, b)), (len(mesh.points),) * 2
    )
    return dijkstra(graph, directed=False, indices=origin)[: len(places)]
