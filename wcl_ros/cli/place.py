"""`wcl place`."""

import json
import sys
from argparse import Namespace
from itertools import count, islice
from pathlib import Path

import numpy as np
from tqdm import tqdm

from wcl_ros.errors import InputError
from wcl_ros.files.table import Table, TableOptions, read_table
from wcl_ros.files.text import naming
from wcl_ros.planning.placement import GAP, ROBOTS, Placement, Request, find_placement
from wcl_ros.planning.placing import find_thorough_effort
from wcl_ros.program import find_scenario
from wcl_ros.settings import Settings, check_names
from wcl_ros.sim.floor_source import read_floor
from wcl_ros.sim.premises import Premises
from wcl_ros.work import finish

OPTIONS = {'radius': 'robot_radius', 'walkway': 'walkway', 'seed': 'seed'}


def execute(arguments: Namespace) -> int:
    """Find the layout, print it, and write the table and the picture if asked."""
    _check_outputs(arguments)
    path = find_scenario(arguments.floor)
    premises, settings, starts = read_floor(path, arguments.resolution)
    floor = premises.floor
    settings, fixed = _apply_options(settings, arguments), _read_fixed(arguments.fixed, premises)
    with naming('--gap'):
        gap = None if arguments.gap is None else GAP.check(arguments.gap)
    with naming('--robots'):
        robots = None if arguments.robots is None else ROBOTS.check(arguments.robots)
    if not (robots or gap or len(starts)):
        raise InputError(f'{path}: say how many robots to place, with --robots or --gap')
    robots = None if gap else robots or len(starts)
    with naming(path):
        placement = _search(Request(floor, settings, robots, gap, fixed.poses[:, :2], starts))
    table = _tabulate(placement, fixed)
    _print(placement, table, arguments)
    if arguments.out:
        with naming(arguments.out):
            arguments.out.write_text(table)
    if arguments.picture:
        from wcl_ros.reports.layout_picture import draw_layout  # Matplotlib is slow to load

        layout, radius = placement.positions, settings.robot_radius
        draw_layout(
            floor, layout, len(fixed.names), radius, placement.gap, arguments.picture, path.name
        )
    return 0


def _check_outputs(arguments: Namespace) -> None:
    """Refuse before the search what would fail after it."""
    for path in filter(None, (arguments.out, arguments.picture)):
        if path.is_dir():
            raise InputError(f'{path}: this is a folder; name a file')
        if not path.parent.is_dir():
            raise InputError(f'{path}: there is no folder {path.parent}')
    if (
        arguments.out
        and arguments.out.is_file()
        and arguments.out.stat().st_size
        and not arguments.force
    ):
        raise InputError(f'{arguments.out}: it exists already; choose another name, or add --force')


def _apply_options(settings: Settings, arguments: Namespace) -> Settings:
    for option, name in OPTIONS.items():
        if (value := getattr(arguments, option)) is not None:
            with naming(f'--{option}'):
                settings = settings.updated({name: Settings.specs()[name].check(value)})
    return settings


def _read_fixed(path: Path | None, premises: Premises) -> Table:
    if path is None:
        return Table([], np.empty((0, 3)))
    table = read_table(path, TableOptions(projection=premises.projection))
    with naming(path):
        check_names(table.names)
        premises.floor.check_places(table.names, table.poses[:, :2], 'not on the free floor')
    return table


def _search(request: Request) -> Placement:
    """Run the search, with a bar on a terminal, and a line for each layout that is found."""

    def report(robots: int, gap: float) -> None:
        tqdm.write(f'{robots} robots reach a gap of {gap:.2f} m', sys.stderr)

    wanted = f'{request.robots} robots' if request.robots else f'a gap of {request.gap:g} m'
    print(f'Searching for {wanted}', file=sys.stderr)
    total = find_thorough_effort(request.robots) if request.robots else None
    look = '{l_bar}{bar}| {elapsed}' if total else '{elapsed}'
    with tqdm(total=total, bar_format=look, leave=False, disable=None) as bar:
        return finish(
            find_placement(request, report),
            lambda cost: bar.update(min(cost, total - bar.n) if total else cost),
        )


def _tabulate(placement: Placement, fixed: Table) -> str:
    """Return the table that a scenario reads as its `positions`."""
    taken, placed = set(fixed.names), len(placement.positions) - len(fixed.names)
    unused = (name for number in count() if (name := f'robot_{number}') not in taken)
    names = [*fixed.names, *islice(unused, placed)]
    yaws = np.r_[fixed.poses[:, 2], np.zeros(placed)]
    rows = zip(names, placement.positions, yaws, strict=True)
    return 'name,x,y,yaw\n' + ''.join(f'{n},{x:.4f},{y:.4f},{yaw:.4f}\n' for n, (x, y), yaw in rows)


def _print(placement: Placement, table: str, arguments: Namespace) -> None:
    for note in placement.notes:
        print(f'wcl: note: {note}', file=sys.stderr)
    if arguments.json:
        positions = placement.positions.round(4).tolist()
        print(json.dumps({'gap': placement.gap, 'positions': positions, 'notes': placement.notes}))
        return
    print(f'{len(placement.positions)} robots, gap {placement.gap:.2f} m')
    print(f'The layout is in {arguments.out}\n' if arguments.out else table, end='')
