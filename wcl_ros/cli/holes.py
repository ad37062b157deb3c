"""`wcl holes`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from wcl_ros.arrays import Array
from wcl_ros.cli.options import get_plan_entries, get_radius
from wcl_ros.files.table import Table, TableOptions, read_table
from wcl_ros.files.text import naming, warn
from wcl_ros.holes import HoleReport, find_holes_on
from wcl_ros.holes.field import drop_strays
from wcl_ros.program import find_scenario
from wcl_ros.reports.outputs import TRAJECTORY
from wcl_ros.sim.premises import Premises
from wcl_ros.sim.scenario import load_premises
from wcl_ros.world.floor import SMALLEST_ROOM_M2, Floor, group_by_region
from wcl_ros.world.mounting import check_mounted

MOST_EIGENVALUES = 40  # At most this many eigenvalues are printed.
MOST_TRIANGLES = 20_000  # Only this many triangles are drawn: those that weigh least.
# The progress line ends in a carriage return, so that a warning writes over it.
PROGRESS_FORMAT = '{desc}: step {n} of {total} done [{elapsed}]\r'
# Each column of the table of holes has a width in characters, and a format for its numbers.
COLUMNS = {
    'x': (14, '.3f'),
    'y': (14, '.3f'),
    'radius': (12, '.3f'),
    'eigenvalue': (12, '.3g'),
    'latitude': (14, '.7f'),
    'longitude': (14, '.7f'),
}


def execute(arguments: Namespace) -> int:
    """Print the holes, and draw them if asked."""
    path = arguments.points
    radius = get_radius(arguments)
    path = path / TRAJECTORY if (path / TRAJECTORY).is_file() else path
    plan_entries = get_plan_entries(arguments)
    for key, value in plan_entries.items():
        if value is not None and not arguments.map:
            warn(f'--{key.replace("_", "-")} has no effect without --map')
    steps = 3 if arguments.picture else 2
    with tqdm(
        desc='reading', total=steps, bar_format=PROGRESS_FORMAT, leave=False, disable=None
    ) as progress:
        premises = None
        if arguments.map:
            premises = load_premises(find_scenario(arguments.map), **plan_entries)
        floor = premises.floor if premises else None
        table = _read_points(path, premises, arguments)
        _advance(progress, f'searching among {len(table.names)} points')
        with naming(path):
            points = table.poses[:, :2] if premises else drop_strays(table.poses[:, :2])
            if premises:
                check_mounted(premises.floor, table.names, points)
            found = find_holes_on(floor, points, arguments.k, radius, arguments.sensing_radius)
            if arguments.sensing_radius:
                _warn_of_unmeasured(found, floor, points, radius)
        if arguments.picture:
            _advance(progress, 'drawing')
            _draw(found, points, floor, arguments.picture, path.name)
    answer = _list_facts(found, table, premises)
    print(json.dumps(answer) if arguments.json else _to_text(answer, len(points), arguments))
    return 0


def _read_points(path: Path, premises: Premises | None, arguments: Namespace) -> Table:
    given = {key: vars(arguments)[key] for key in ('x', 'y', 'unit', 'decimal', 'sheet', 'time')}
    projection = premises.projection if premises else None
    options = TableOptions(
        **given, projection=projection, on_floor=bool(premises), points_only=True
    )
    return read_table(path, options)


def _advance(progress: tqdm, step: str) -> None:
    progress.update()
    progress.set_description_str(step)


def _warn_of_unmeasured(
    found: HoleReport, floor: Floor | None, points: Array, radius: float
) -> None:
    if found.covered_fraction is None:
        warn('the points enclose no area, so give the floor that they should cover with --map')
    if floor:
        regions = floor.regions(radius)
        measured = {region for region, _ in group_by_region(regions, points)}
        unmeasured = [region.exact.area for region in regions if region not in measured]
        areas = [area for area in unmeasured if area > SMALLEST_ROOM_M2]
        if areas:
            warn(f'{len(areas)} closed region(s) of {sum(areas):.0f} m² have no point: left out')


def _list_facts(found: HoleReport, table: Table, premises: Premises | None) -> dict[str, Any]:
    holes = [hole._asdict() for hole in found.holes]
    facts = {'eigenvalues': found.eigenvalues.tolist(), 'holes': holes}
    projection = premises.projection if premises else table.projection
    if projection:
        degrees = projection.to_degrees(np.reshape(found.holes, (-1, 4))[:, :2])
        for hole, (longitude, latitude) in zip(holes, degrees.tolist(), strict=True):
            hole.update(latitude=latitude, longitude=longitude)
        facts['origin'] = vars(projection)
    extras = {'covered_fraction': found.covered_fraction, 'time': table.time}
    return facts | {key: value for key, value in extras.items() if value is not None}


def _to_text(facts: dict[str, Any], count: int, arguments: Namespace) -> str:
    holes = facts['holes']
    reach = arguments.sensing_radius
    values = facts['eigenvalues']
    noun = 'hole' if reach else 'almost-hole'
    if len(holes) != 1:
        noun += 's'
    lines = [f'{len(holes)} {noun} among {count} points']
    if 'time' in facts:
        lines[0] += f': the working robots at t = {facts["time"]:g}'
    if 'covered_fraction' in facts:
        area = 'the floor' if arguments.map else "the points' hull"
        # A floor with a hole is never rounded up to 100%.
        share = min(facts['covered_fraction'], 0.999 if holes else 1)
        lines.append(f'{share:.1%} of {area} is within {reach:g} m of one')
    if 'origin' in facts:
        origin = 'latitude {latitude:.7f}, longitude {longitude:.7f}'.format(**facts['origin'])
        lines.append(f'In metres, with x east and y north of {origin}')
    if holes:
        lines += _tabulate(holes)
    shown = [f'{value:.3g}' for value in values[:MOST_EIGENVALUES]]
    if len(values) > MOST_EIGENVALUES:
        shown.append('...')
    lines.append(' '.join(['Lowest eigenvalues:', *shown]))
    return '\n'.join(lines)


def _tabulate(holes: list[dict[str, float]]) -> list[str]:
    """Return a line of headings, and a numbered line for each hole."""
    header = ' ' * 4
    lines = [f'{number:>4}' for number in range(1, len(holes) + 1)]
    for key in holes[0]:
        width, number_format = COLUMNS[key]
        header += key.rjust(width)
        for row, hole in enumerate(holes):
            lines[row] += format(hole[key], number_format).rjust(width)
    return [header, *lines]


def _draw(found: HoleReport, points: Array, floor: Floor | None, path: Path, title: str) -> None:
    from matplotlib.figure import Figure

    from wcl_ros.reports import drawing

    figure = Figure((11, 6), layout='constrained')
    layout, spectrum = figure.subplots(1, 2, width_ratios=[2.5, 1])
    if floor:
        drawing.draw_floor(layout, floor, points)
    drawn = np.argsort(found.weights)[:MOST_TRIANGLES]
    shades = drawing.draw_triangles(layout, found.corners[drawn], found.weights[drawn], 'Oranges_r')
    shades.set_clim(-0.3, 1)
    drawing.draw_robots(layout, points, 0)
    drawing.draw_holes(layout, found.holes)
    layout.set(aspect='equal', xlabel='x', ylabel='y', title='darker triangles weigh less')
    rank = np.arange(len(found.eigenvalues))
    of_hole = np.isin(found.eigenvalues, [hole.eigenvalue for hole in found.holes])
    spectrum.scatter(rank + 1, found.eigenvalues, c=np.where(of_hole, drawing.FAILED, drawing.WALL))
    spectrum.set(xlabel='rank', ylabel='eigenvalue', yscale='log' if len(rank) else 'linear')
    spectrum.locator_params(axis='x', integer=True)
    drawing.save(figure, path, title)
