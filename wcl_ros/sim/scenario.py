"""Scenario files: a floor, robots on it, settings and events."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.errors import InputError, unknown
from wcl_ros.files.table import Table, read_table
from wcl_ros.files.text import naming
from wcl_ros.files.yaml_file import (
    as_list,
    as_mapping,
    as_numbers,
    read_yaml,
    require,
    resolve_path,
)
from wcl_ros.fleet import Fleet, Overrides
from wcl_ros.laws import make_law
from wcl_ros.settings import Settings, Spec, check_names
from wcl_ros.sim import starts
from wcl_ros.sim.events import Event
from wcl_ros.sim.imperfections import Imperfections
from wcl_ros.sim.robots import SimulatedRobots
from wcl_ros.sim.site import Person, Site, Unmapped
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import Grid
from wcl_ros.world.map_file import read_map
from wcl_ros.world.zones import ZONE_KEYS, read_polygon, read_zones

log = logging.getLogger(__name__)

FORMAT_VERSION = 1  # of scenarios and of summaries
DURATION = Spec(300.0, 'Length of a run.', 's', (0, 1e6))
COUNT = Spec(1, 'Number of robots.', '', (1, limits.ROBOTS))
START = Spec('scattered', 'How they are placed.', choices=starts.KINDS)

# The settings that stand under `robots`, by their keys there. The others stand at the top.
ROBOT_KEYS = {n.removeprefix('robot_'): n for n, spec in Settings.specs().items() if spec.per_robot}
SETTING_KEYS = [name for name, spec in Settings.specs().items() if not spec.per_robot]
FLOOR_KEYS = ['map', 'boundary', 'obstacles', *ZONE_KEYS]
RUN_KEYS = ['format_version', 'robots', 'duration', 'targets', 'events', 'simulator']
SITE_KEYS = ['unmapped', 'people']
KEYS = [*FLOOR_KEYS, *SETTING_KEYS, *RUN_KEYS, *SITE_KEYS]


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that a run depends on.

    Attributes:
        floor: What the controller covers: `ground` with its zones.
        ground: What robots can bump into.
        grid: The map that the ground came from, if any.
        poses: The x, y and yaw that each robot starts with.
        floor_entries: The file's entries about the floor, with absolute paths.
    """

    path: Path
    floor: Floor
    ground: Floor
    grid: Grid | None
    names: list[str]
    poses: Array
    settings: Settings
    overrides: Overrides
    imperfections: Imperfections
    duration: float
    targets: Array
    events: list[Event]
    floor_entries: dict[str, Any]
    unmapped: list[Unmapped]
    people: list[Person]

    @property
    def digest(self) -> str:
        """A checksum of the floor."""
        shapes = [self.floor.free, *(zone.area for zone in self.floor.zones)]
        return hashlib.sha256(
            b''.join(shapely.normalize(shape).wkb for shape in shapes)
        ).hexdigest()

    def make_robots(self) -> SimulatedRobots:
        """Return the simulated robots, at their start."""
        fleet = Fleet(self.names, self.settings, self.overrides)
        return SimulatedRobots(
            fleet,
            self.poses,
            Site(self.ground, self.unmapped, self.people),
            self.imperfections,
            self.settings.seed,
        )

    def to_document(self) -> dict[str, Any]:
        """Return the scenario as a file would hold it, with every default spelt out."""
        values = asdict(self.settings)
        keys = {name: key for key, name in ROBOT_KEYS.items()}
        robots = {key: values[name] for key, name in ROBOT_KEYS.items()}
        robots['overrides'] = {
            robot: {keys[name]: value for name, value in own.items()}
            for robot, own in self.overrides.items()
        }
        robots['positions'] = dict(zip(self.names, self.poses.tolist(), strict=True))
        return {
            **self.floor_entries,
            **{name: values[name] for name in SETTING_KEYS},
            'duration': self.duration,
            'targets': self.targets.tolist(),
            'events': [asdict(event) for event in self.events],
            'unmapped': [thing.to_document() for thing in self.unmapped],
            'people': [asdict(person) for person in self.people],
            'simulator': asdict(self.imperfections),
            'robots': robots,
        }


def load_scenario(path: str | PathLike[str], count: int | None = None, **changes: Any) -> Scenario:
    """Read a scenario file, or the scenario within a run's summary.json.

    Args:
        path: The file.
        count: A number of robots to use instead of the file's.
        changes: Top-level entries to use instead of the file's, such as `law`. None is no change.
    """
    path = Path(path)
    with naming(path):
        document = read_yaml(path)
        if document.get('format_version', FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f'this release reads format_version {FORMAT_VERSION} only')
        digest = None
        if 'scenario' in document and 'format_version' in document:
            digest, document = document.get('floor_sha256'), as_mapping(document['scenario'])
        if 'image' in document and 'robots' not in document:
            raise InputError("this is a map; a scenario names one under 'map'")
        changed = {key: value for key, value in changes.items() if value is not None}
        scenario = _build(path, as_mapping(as_mapping(document, KEYS) | changed, KEYS), count)
    if digest not in (None, scenario.digest):
        log.warning(f'{path}: the floor has changed since that run')
    return scenario


def _build(path: Path, document: dict[str, Any], count: int | None) -> Scenario:
    folder, robots = path.parent, require(document, 'robots')
    settings = Settings(**{key: document[key] for key in SETTING_KEYS if key in document})
    with naming('duration'):
        duration = DURATION.check(document.get('duration', DURATION.default))
    with naming('simulator'):
        flaws = Imperfections(**as_mapping(document.get('simulator') or {}, Imperfections.specs()))
    with naming('targets'):
        targets = np.reshape([as_numbers(t, 2) for t in as_list(document.get('targets'))], (-1, 2))
    grid = read_map(resolve_path(document['map'], folder)) if 'map' in document else None
    ground = _read_ground(document, grid)
    floor = ground.with_zones(read_zones(document, folder))
    with naming('robots'):
        robots = as_mapping(robots, [*ROBOT_KEYS, 'positions', 'count', 'start', 'overrides'])
        settings = settings.updated(_read_robot_settings(robots))
        table = _read_start(robots, folder, floor, settings, count)
        overrides = _read_overrides(robots.get('overrides') or {}, table.names, count is not None)
    with naming('events'):
        names = set(table.names)
        events = [Event.read(e, names, count is not None) for e in as_list(document.get('events'))]
        for event in events:
            _check_places(ground, floor, event.carry)
            for name in event.send:
                if not settings.updated(overrides.get(name, {})).command == 'goal':
                    raise InputError(f"send: {name} takes no goals; give it 'command: goal'")
    with naming('unmapped'):
        unmapped = [Unmapped.read(entry) for entry in as_list(document.get('unmapped'))]
    with naming('people'):
        people = [Person.read(entry, ground) for entry in as_list(document.get('people'))]
    _check_places(ground, floor, dict(zip(table.names, table.poses[:, :2], strict=True)))
    floor.require_regions(settings.robot_radius, settings.safety_margin)
    if shortage := make_law(settings, targets).find_shortage(len(names)):
        raise InputError(shortage)
    entries = {key: _pin_paths(key, document[key], folder) for key in FLOOR_KEYS if key in document}
    return Scenario(
        path, floor, ground, grid, table.names, table.poses, settings, overrides, flaws, duration,
        targets, events, entries, unmapped, people,
    )  # fmt: skip


def _read_ground(document: dict[str, Any], grid: Grid | None) -> Floor:
    if (grid is None) == (document.get('boundary') is None):
        raise InputError("give either 'map' or 'boundary'")
    with naming('boundary' if grid is None else 'map'):
        floor = Floor(read_polygon(document['boundary'])) if grid is None else Floor.from_grid(grid)
    with naming('obstacles'):
        obstacles = []
        for number, corners in enumerate(as_list(document.get('obstacles')), 1):
            with naming(f'number {number}'):
                obstacles.append(read_polygon(corners))
        return floor.without(obstacles)


def _read_robot_settings(entries: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for key in entries.keys() & ROBOT_KEYS.keys():
        with naming(key):
            values[ROBOT_KEYS[key]] = Settings.specs()[ROBOT_KEYS[key]].check(entries[key])
    return values


def _read_overrides(entries: object, names: list[str], lenient: bool) -> Overrides:
    overrides = {}
    with naming('overrides'):
        for name, own in as_mapping(entries).items():
            if name in names:
                with naming(name):
                    overrides[name] = _read_robot_settings(as_mapping(own, ROBOT_KEYS))
            elif not lenient:
                raise unknown('robot', name, names)
    return overrides


def _read_start(
    robots: dict[str, Any], folder: Path, floor: Floor, settings: Settings, count: int | None
) -> Table:
    if ('positions' in robots) == ('count' in robots):
        raise InputError("give either 'positions' or 'count'")
    if count is not None or 'count' in robots:
        with naming('count'):
            number = COUNT.check(robots['count'] if count is None else count)
        with naming('start'):
            kind = START.check(robots.get('start', START.default))
        poses = starts.draw_start(floor, settings.robot_radius, number, kind, settings.seed)
        return Table([f'robot_{i}' for i in range(number)], poses)
    positions = robots['positions']
    source: object = 'positions'
    if isinstance(positions, dict) and positions:
        with naming(source):
            rows = [as_list(pose) for pose in positions.values()]
            poses = np.array([as_numbers([*row, 0] if len(row) == 2 else row, 3) for row in rows])
        table = Table(list(positions), poses)
    else:
        source = file = resolve_path(positions, folder)
        table = read_table(file)
    with naming(source):
        check_names(table.names)
    return table


def _check_places(ground: Floor, floor: Floor, robots: Mapping[str, Any]) -> None:
    names, places = list(robots), np.reshape(list(robots.values()), (-1, 2))
    ground.check_places(names, places)
    floor.check_places(names, places, 'in a keep-out zone')


def _pin_paths(key: str, value: Any, folder: Path) -> Any:
    if key.lower() in ('map', 'mask'):
        return str(resolve_path(value, folder).resolve())
    if isinstance(value, dict):
        return {name: _pin_paths(name, entry, folder) for name, entry in value.items()}
    return [_pin_paths('', entry, folder) for entry in value] if isinstance(value, list) else value
