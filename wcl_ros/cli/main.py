"""The arguments of `wcl`. Each command lives in the module of its name."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from wcl_ros import __version__
from wcl_ros.errors import WclError
from wcl_ros.files.units import LENGTHS
from wcl_ros.program import limit_threads
from wcl_ros.settings import Settings

BAD_INPUT = 2
INTERRUPTED = 130
FLOORS = "a Nav2 map's YAML file, an image, a GeoJSON or IMDF plan, a scenario, or an example"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f'{self.prog}: {message} (see {self.prog} --help)\n')


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = _Parser(prog='wcl', description='Keep a floor covered by a fleet of robots.')
    parser.add_argument('--version', action='version', version=f'wcl_ros {__version__}')
    commands = parser.add_subparsers(dest='command', required=True, metavar='COMMAND')

    def add(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text)

    demo = add('demo', 'Run the coordinator and the simulator as two ROS 2 processes.')
    demo.add_argument(
        'scenario', nargs='?', default='office', help='a file, or an example (office)'
    )
    demo.add_argument('--speed', type=float, help='times real time (up to 4, by fleet size)')
    demo.add_argument('--picture', type=Path, help='where to draw the result (a new wcl_demo*.png)')
    demo.add_argument(
        '--no-window', dest='window', action='store_false', help='open no live window'
    )

    run = add('run', 'Run a scenario in one process, with no ROS, as fast as possible.')
    run.add_argument('scenario', help="a file, an example such as office, or a run's summary.json")
    run.add_argument(
        '--out', type=Path, required=True, metavar='DIR', help='folder for the results'
    )
    run.add_argument('--animate', action='store_true', help='also write animation.gif')
    run.add_argument('--force', action='store_true', help="replace an earlier run's results")

    for command in (demo, run):
        command.add_argument(
            '--law', choices=Settings.specs()['law'].choices, help='the control law'
        )
        command.add_argument('--duration', type=float, metavar='S', help='simulated seconds')
        command.add_argument(
            '--robots', type=int, metavar='N', help='place this many robots instead'
        )
        command.add_argument('--seed', type=int, help='seed of every random choice')

    place = add('place', 'Find where robots or fixed sensors should stand, with no simulation.')
    place.add_argument('floor', metavar='FLOOR', help=FLOORS)
    place.add_argument('--robots', type=int, metavar='N', help='how many, with the fixed ones')
    place.add_argument(
        '--gap',
        type=float,
        metavar='METRES',
        help='as few as reach this gap; for sensors, their range',
    )
    place.add_argument(
        '--fixed', type=Path, metavar='TABLE', help='robots or sensors that stay where they are'
    )
    place.add_argument(
        '--radius', type=float, help="the robots' radius (the scenario's, or 0.15 m)"
    )
    place.add_argument('--walkway', type=float, metavar='METRES', help='width to leave for people')
    place.add_argument('--seed', type=int, help='seed of every random choice')
    place.add_argument(
        '--out',
        type=Path,
        metavar='LAYOUT.csv',
        help='write the layout here, as .csv, .tsv, .xlsx, .geojson or .json',
    )
    place.add_argument('--force', action='store_true', help='replace that file if it exists')
    place.add_argument('--json', action='store_true', help='print JSON')
    place.add_argument('--picture', type=Path, help='draw the result in this file')
    place.add_argument(
        '--reach',
        choices=('drive', 'sight', 'straight'),
        default='drive',
        help='how distance is measured: round walls (drive), in line of sight, or through walls',
    )
    sensors = place.add_argument_group('with --reach sight or straight')
    sensors.add_argument('--share', type=float, help='of the floor that must be seen (0.99)')
    sensors.add_argument('--seen-by', type=int, metavar='K', help='sensors for each point (1)')
    sensors.add_argument('--on-walls', action='store_true', default=None, help='use walls only')
    sensors.add_argument('--mounts', type=Path, metavar='TABLE', help='use these places only')

    holes = add('holes', 'Find the almost-holes of a fixed layout.')
    holes.add_argument('points', type=Path, help="a table of positions, or a run's folder")
    holes.add_argument('--map', metavar='FLOOR', help=f'what the points are on: {FLOORS}')
    holes.add_argument('-k', type=int, help='how many holes (by default, as many as there are)')
    holes.add_argument(
        '--sensing-radius', type=float, metavar='METRES', help='find where nothing is in this range'
    )
    table = holes.add_argument_group('what the table may leave unsaid')
    for axis in 'xy':
        table.add_argument(f'--{axis}', metavar='COLUMN', help='its heading, or its number from 1')
    table.add_argument(
        '--unit',
        choices=(*LENGTHS, 'deg'),
        help='of x and y; with deg they are the longitude and the latitude',
    )
    table.add_argument('--decimal', choices=('point', 'comma'), help='the decimal mark')
    table.add_argument('--sheet', metavar='NAME', help='of a workbook (the longest)')
    table.add_argument('--time', type=float, metavar='S', help='in a trajectory (its end)')

    map_ = add('map', 'Show how a floor and its zones are read.')
    map_.add_argument('map', metavar='FLOOR', help=FLOORS)
    map_.add_argument(
        '--keepout-mask', type=Path, metavar='FILE.yaml', help='write the keep-out zones for Nav2'
    )

    for command in (place, holes, map_):
        command.add_argument(
            '--resolution',
            type=float,
            metavar='METRES',
            help='of a pixel, if the floor is an image',
        )
        command.add_argument(
            '--inside',
            type=float,
            nargs=2,
            action='append',
            metavar=('X', 'Y'),
            help='a point on the floor of an image, in metres from its lower left; may be repeated',
        )
        command.add_argument(
            '--plan-unit', choices=tuple(LENGTHS), help='of a GeoJSON plan that does not say'
        )
    for command in (demo, run, place, holes, map_):
        command.add_argument('--level', metavar='NAME', help='which level of a plan')
    for command in (holes, map_):
        command.add_argument(
            '--radius', type=float, help="the robots' radius (the scenario's, or 0.15 m)"
        )
        command.add_argument('--json', action='store_true', help='print JSON')
        command.add_argument('--picture', type=Path, help='draw the result in this file')

    figures = add('figures', "Redraw the paper's results.")
    figures.add_argument('--out', type=Path, required=True, metavar='DIR', help='folder for them')
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    limit_threads()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors='backslashreplace')  # as stderr is, for an ASCII terminal
    arguments = build_parser().parse_args(argv)
    logging.basicConfig(format='wcl: warning: %(message)s')
    try:
        return importlib.import_module(f'wcl_ros.cli.{arguments.command}').execute(arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (WclError, OSError) as error:
        print(f'wcl: {error}', file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
