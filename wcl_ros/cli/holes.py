"""`wcl holes`."""

import json
from argparse import Namespace
from pathlib import Path

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.cli.options import get_radius
from wcl_ros.files.table import read_table
from wcl_ros.files.text import naming
from wcl_ros.world.floor import Floor
from wcl_ros.world.holes import HoleReport, find_holes_on
from wcl_ros.world.map_file import read_map


def execute(arguments: Namespace) -> int:
    """Print the holes, and draw them if asked."""
    table, radius, floor = read_table(arguments.points), get_radius(arguments), None
    points = table.poses[:, :2]
    if arguments.map:
        grid = read_map(arguments.map)
        with naming(arguments.map):
            floor = Floor.from_grid(grid)
    with naming(arguments.points):
        if floor:
            floor.check_places(table.names, points)
        found = find_holes_on(floor, points, arguments.k, radius)
    if arguments.picture:
        _draw(found, points, floor, arguments.picture, arguments.points.name)
    if arguments.json:
        holes = [hole._asdict() for hole in found.holes]
        print(json.dumps({'eigenvalues': found.eigenvalues.tolist(), 'holes': holes}))
        return 0
    print(
        f'{len(found.holes)} almost-hole{"s" * (len(found.holes) != 1)} among {len(points)} points'
    )
    if found.holes:
        print(f'{"":>4}{"x":>14}{"y":>14}{"radius":>12}{"eigenvalue":>12}')
    for number, hole in enumerate(found.holes, 1):
        print(f'{number:>4}{hole.x:14.3f}{hole.y:14.3f}{hole.radius:12.3f}{hole.eigenvalue:12.3g}')
    print('Lowest eigenvalues:', *(f'{value:.3g}' for value in found.eigenvalues))
    return 0


def _draw(found: HoleReport, points: Array, floor: Floor | None, path: Path, title: str) -> None:
    from matplotlib.figure import Figure

    from wcl_ros.reports import drawing

    figure = Figure((11, 6), layout='constrained')
    layout, spectrum = figure.subplots(1, 2, width_ratios=[2.5, 1])
    if floor:
        drawing.draw_floor(layout, floor, points)
    shades = drawing.draw_triangles(layout, found.corners, found.weights, 'Oranges_r')
    shades.set_clim(-0.3, 1)
    drawing.draw_robots(layout, points, 0)
    drawing.draw_holes(layout, found.holes)
    layout.set(aspect='equal', xlabel='x', ylabel='y', title='darker triangles weigh less')
    rank = np.arange(len(found.eigenvalues))
    colours = np.where(rank < len(found.holes), drawing.FAILED, drawing.WALL)
    spectrum.scatter(rank + 1, found.eigenvalues, c=colours)
    spectrum.set(xlabel='rank', ylabel='eigenvalue', yscale='log' if len(rank) else 'linear')
    spectrum.locator_params(axis='x', integer=True)
    drawing.save(figure, path, title)
