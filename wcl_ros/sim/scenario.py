"""Scenario files: a floor, robots on it, settings and events."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.files import kinds
from wcl_ros.files.table import Table, TableOptions, read_table
from wcl_ros.files.text import collecting_warnings, naming, warn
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
from wcl_ros.sim import review, starts
from wcl_ros.sim.events import Event, report_absent
from wcl_ros.sim.imperfections import Imperfections
from wcl_ros.sim.premises import FLOOR_KEYS, Premises, pin_paths, read_premises
from wcl_ros.sim.robots import SimulatedRobots
from wcl_ros.sim.site import Person, Site, Unmapped
from wcl_ros.world.floor import Floor
from wcl_ros.world.plan_file import PlanOptions, read_plan

FORMAT_VERSION = 1  # Scenarios and the summaries of runs share this version.
DURATION = Spec(300.0, 'Length of a run.', 's', (0, 1e6))
COUNT = Spec(1, 'Number of robots.', '', (1, limits.ROBOTS))
START = Spec('scattered', 'How they are placed.', choices=starts.KINDS)

# These settings stand under `robots`, where `robot_radius` is `radius`. The rest stand at the top.
ROBOT_KEYS = {
    name.removeprefix('robot_'): name for name, spec in Settings.specs().items() if spec.per_robot
}
FLEET_KEYS = [*ROBOT_KEYS, 'positions', 'count', 'start', 'overrides']
SETTING_KEYS = [name for name, spec in Settings.specs().items() if not spec.per_robot]
RUN_KEYS = ['format_version', 'robots', 'duration', 'targets', 'events', 'simulator']
SITE_KEYS = ['unmapped', 'people']
KEYS = [*FLOOR_KEYS, *SETTING_KEYS, *RUN_KEYS, *SITE_KEYS]


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that a run depends on.

    Attributes:
        poses: The x, y and yaw that each robot starts with.
        floor_entries: The file's entries about the floor, with absolute paths.
        warnings: What its reading warned of, such as entries that have no effect.
    """

    path: Path
    premises: Premises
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
    warnings: list[str] = field(default_factory=list)

    @property
    def floor(self) -> Floor:
        """What the controller covers: the ground with its zones."""
        return self.premises.floor

    @property
    def ground(self) -> Floor:
        """What robots can bump into, as far as the map knows."""
        return self.premises.ground

    @property
    def digest(self) -> str:
        """A checksum of the floor."""
        floor = self.floor
        shapes = [floor.free, *(zone.area for zone in floor.zones), *floor.no_parking]
        content = b''.join(shapely.normalize(shape).wkb for shape in shapes)
        return hashlib.sha256(content).hexdigest()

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
    with collecting_warnings() as warnings, naming(path):
        document, digest = _read_document(path)
        scenario = _build(path, as_mapping(_apply(document, changes), KEYS), count)
        if digest not in (None, scenario.digest):
            warn('the floor has changed since that run')
    return replace(scenario, warnings=warnings)


def load_premises(path: Path, **plan_entries: Any) -> Premises:
    """Read the floor of a scenario or a plan. The keywords are `PLAN_KEYS`; None is no entry."""
    if kinds.identify(path) == kinds.SCENARIO:
        with naming(path):
            document, _ = _read_document(path)
            return read_premises(_apply(document, plan_entries), path.parent)
    plan = read_plan(path, PlanOptions.read(plan_entries))
    with naming(path):
        return Premises.from_plan(plan)


def load_unplaced(path: Path, **plan_entries: Any) -> tuple[Premises, Settings, int] | None:
    """Return the premises, the largest robot's settings and the count, if no positions are given.

    No start is drawn, since a start needs more room than a layout does. A scenario that leaves out
    its robots has a count of 0.
    """
    with naming(path):
        document, _ = _read_document(path)
        document = as_mapping(_apply(document, plan_entries), KEYS)
        settings = _read_settings(document)
        with naming('robots'):
            robots = as_mapping(document.get('robots') or {}, FLEET_KEYS)
            if 'positions' in robots:
                return None
            with naming('count'):
                count = COUNT.check(robots['count']) if 'count' in robots else 0
            names = [f'robot_{i}' for i in range(count)]
            overrides = _read_overrides(robots.get('overrides') or {}, names, lenient=False)
            settings = fit_largest(settings.updated(_read_robot_settings(robots)), overrides)
        premises = read_premises(document, path.parent)
        premises.require_room(settings.robot_radius, settings.safety_margin)
        return premises, settings, count


def load_largest_radius(path: Path) -> float:
    """Return the radius of a scenario's largest robot, without placing any."""
    with naming(path):
        document, _ = _read_document(path)
        with naming('robots'):
            robots = as_mapping(document.get('robots') or {}, FLEET_KEYS)
            differences = as_mapping(robots.get('overrides') or {})
            overrides = _read_overrides(differences, list(differences), lenient=False)
            settings = Settings().updated(_read_robot_settings(robots))
    return fit_largest(settings, overrides).robot_radius


def fit_largest(settings: Settings, overrides: Overrides) -> Settings:
    """Return the settings with the radius of the largest robot."""
    radii = [own.get('robot_radius', 0) for own in overrides.values()]
    return settings.updated({'robot_radius': max([settings.robot_radius, *radii])})


def _read_document(path: Path) -> tuple[dict[str, Any], str | None]:
    """Return a scenario's entries; and the checksum of its floor, if it is within a summary."""
    advice = (
        "expected a scenario, which names a floor plan under 'map' and a table under 'positions'"
    )
    with kinds.expecting(path, kinds.SCENARIO, advice=advice):
        document = read_yaml(path)
        if document.get('format_version', FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f'this release reads format_version {FORMAT_VERSION} only')
        if 'scenario' in document and 'format_version' in document:
            return as_mapping(document['scenario'], KEYS), document.get('floor_sha256')
        return as_mapping(document, KEYS), None


def _apply(document: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a document with some top-level entries replaced. None is no change."""
    return document | {key: value for key, value in changes.items() if value is not None}


def _build(path: Path, document: dict[str, Any], count: int | None) -> Scenario:
    """Return the checked scenario of a document, and warn of what it asks for in vain."""
    folder = path.parent
    robots = require(document, 'robots')
    settings = _read_settings(document)
    with naming('duration'):
        duration = DURATION.check(document.get('duration', DURATION.default))
    with naming('simulator'):
        flaws = Imperfections(**as_mapping(document.get('simulator') or {}, Imperfections.specs()))
    with naming('targets'):
        points = [as_numbers(point, 2) for point in as_list(document.get('targets'))]
        targets = np.reshape(points, (-1, 2))
    premises = read_premises(document, folder)
    floor = premises.floor
    ground = premises.ground
    with naming('robots'):
        robots = as_mapping(robots, FLEET_KEYS)
        settings = settings.updated(_read_robot_settings(robots))
    premises.require_room(settings.robot_radius, settings.safety_margin)
    with naming('robots'):
        # Entries that say robot_0 mean the first row, whatever a column such as `label` calls it.
        numbered = re.search(r'robot_\d', str([robots.get('overrides'), document.get('events')]))
        options = TableOptions(projection=premises.projection, guess_names=not numbered)
        table, overrides = _read_robots(robots, folder, options, floor, settings, count)
    with naming('events'):
        fleet = Fleet(table.names, settings, overrides)
        events = _read_events(document.get('events'), fleet, premises, lenient=count is not None)
    with naming('unmapped'):
        unmapped = [Unmapped.read(entry) for entry in as_list(document.get('unmapped'))]
    with naming('people'):
        people = [Person.read(entry, ground) for entry in as_list(document.get('people'))]
    _check_places(ground, floor, dict(zip(table.names, table.poses[:, :2], strict=True)))
    if shortage := make_law(settings, targets).find_shortage(len(table.names)):
        raise InputError(shortage)
    review.review_law(settings, targets, floor, table.poses[:, :2])
    review.review_events(events, duration)
    review.review_fleet(fleet, table.poses[:, :2], ground)
    review.review_site(unmapped, duration, ground)
    review.review_faults(events, flaws, fleet)
    review.review_shift(flaws, fleet, ground)
    entries = {key: pin_paths(key, document[key], folder) for key in FLOOR_KEYS if key in document}
    return Scenario(
        path=path,
        premises=premises,
        names=table.names,
        poses=table.poses,
        settings=settings,
        overrides=overrides,
        imperfections=flaws,
        duration=duration,
        targets=targets,
        events=events,
        floor_entries=entries,
        unmapped=unmapped,
        people=people,
    )


def _read_settings(document: dict[str, Any]) -> Settings:
    """Return the settings that stand at the top of a document."""
    return Settings(**{key: document[key] for key in SETTING_KEYS if key in document})


def _read_events(entries: object, fleet: Fleet, premises: Premises, lenient: bool) -> list[Event]:
    """Return the checked events. If `lenient`, absent robots are skipped with a warning."""
    names = set(fleet.names)
    events = [Event.read(entry, names, lenient) for entry in as_list(entries)]
    for event in events:
        _check_places(premises.ground, premises.floor, event.carry)
        for key, name in event.list_navigated():
            if not fleet.takes_goals[fleet.index[name]]:
                raise InputError(f"{key}: {name} takes no goals; give it 'command: goal'")
    return events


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
            else:
                report_absent(name, names, lenient)
    return overrides


def _read_robots(
    robots: dict[str, Any],
    folder: Path,
    options: TableOptions,
    floor: Floor,
    settings: Settings,
    count: int | None,
) -> tuple[Table, Overrides]:
    """Return where the robots start, and how they differ."""
    if ('positions' in robots) == ('count' in robots):
        raise InputError("give either 'positions' or 'count'")
    differences = robots.get('overrides') or {}
    if count is None and 'positions' in robots:
        if 'start' in robots:
            warn("'start' has no effect beside 'positions'")
        table = _read_positions(robots['positions'], folder, options)
        return table, _read_overrides(differences, table.names, lenient=False)
    with naming('count'):
        number = COUNT.check(robots['count'] if count is None else count)
    with naming('start'):
        kind = START.check(robots.get('start', START.default))
    names = [f'robot_{i}' for i in range(number)]
    overrides = _read_overrides(differences, names, lenient=count is not None)
    radii = Fleet(names, settings, overrides).radius
    return Table(names, starts.draw_start(floor, radii, number, kind, settings.seed)), overrides


def _read_positions(positions: object, folder: Path, options: TableOptions) -> Table:
    """Return the starts from a mapping of names to poses, or from the table that is named."""
    source: object = 'positions'
    if isinstance(positions, dict) and positions:
        with naming(source):
            rows = [as_list(pose) for pose in positions.values()]
            poses = np.array([as_numbers([*row, 0] if len(row) == 2 else row, 3) for row in rows])
        table = Table(list(positions), poses)
    else:
        file = resolve_path(positions, folder)
        source = file
        table = read_table(file, options)
    with naming(source):
        check_names(table.names)
    return table


def _check_places(ground: Floor, floor: Floor, robots: Mapping[str, Any]) -> None:
    names = list(robots)
    places = np.reshape(list(robots.values()), (-1, 2))
    ground.check_places(names, places)
    floor.check_places(names, places, 'in a keep-out zone')
