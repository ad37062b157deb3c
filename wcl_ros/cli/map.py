"""`wcl map`."""

import json
from argparse import Namespace
from pathlib import Path

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.cli.options import get_radius
from wcl_ros.files.text import naming
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import UNKNOWN
from wcl_ros.world.map_file import read_map
from wcl_ros.world.mesh import Mesher
from wcl_ros.world.region import Region

TEXT = """\
{width} x {height} cells of {resolution:g} m, origin {origin}
free: {free_area:.2f} m²; unknown: {unknown_area:.2f} m²; occupied: {occupied_area:.2f} m²
a robot of radius {radius:g} m fits in {regions} unconnected region(s)
the largest has {reachable_area:.2f} m² within reach, {obstacles} obstacles and {wall_vertices} \
wall vertices"""


def execute(arguments: Namespace) -> int:
    """Print what the map holds, and draw it if asked."""
    grid, radius = read_map(arguments.map), get_radius(arguments)
    with naming(arguments.map):
        floor = Floor.from_grid(grid) if grid.free_area else None
    regions = floor.regions(radius) if floor else []
    vertices = Mesher(regions[0], 1, for_paths=False).vertices if regions else np.empty((0, 2))
    unknown_area = float(np.count_nonzero(grid.cells == UNKNOWN) * grid.resolution**2)
    facts = {
        'width': grid.cells.shape[1],
        'height': grid.cells.shape[0],
        'resolution': grid.resolution,
        'origin': list(grid.origin),
        'free_area': grid.free_area,
        'unknown_area': unknown_area,
        'occupied_area': float(np.count_nonzero(grid.cells > 0) * grid.resolution**2),
        'radius': radius,
        'regions': len(regions),
        'reachable_area': regions[0].exact.area if regions else 0.0,
        'obstacles': len(regions[0].polygon.interiors) if regions else 0,
        'wall_vertices': len(vertices),
    }
    if arguments.picture:
        with naming(arguments.map):
            floor = floor or Floor.from_grid(grid)
        _draw(floor, regions, vertices, arguments.picture, arguments.map.name)
    print(json.dumps(facts) if arguments.json else TEXT.format(**facts))
    if not arguments.json and not arguments.picture:
        print('Add --picture FILE.png to see it.')
    return 0


def _draw(floor: Floor, regions: list[Region], vertices: Array, path: Path, title: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    from wcl_ros.reports import drawing

    figure = Figure((11, 9), layout='constrained')
    axes = figure.subplots()
    drawing.draw_floor(axes, floor)
    key = {
        'not free': drawing.WALL,
        'free': 'white',
        'largest region': '#90caf9',
        'other regions': '#ffcc80',
    }
    for region in regions:
        colour = key['largest region' if region is regions[0] else 'other regions']
        drawing.fill(axes, region.exact, facecolor=colour)
    dots = axes.plot(*vertices.T, '.', color=drawing.FAILED, markersize=2, label='wall vertices')
    patches = [
        Patch(facecolor=colour, edgecolor='grey', label=name) for name, colour in key.items()
    ]
    axes.legend(handles=[*patches, *dots], loc='lower center', bbox_to_anchor=(0.5, 1), ncol=5)
    axes.set(xlabel='x (m)', ylabel='y (m)')
    drawing.save(figure, path, title)
