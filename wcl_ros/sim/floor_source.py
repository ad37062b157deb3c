"""A floor from either kind of file that has one: a Nav2 map or a scenario."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.files.text import naming
from wcl_ros.files.yaml_file import read_yaml
from wcl_ros.settings import Settings
from wcl_ros.sim.scenario import load_scenario
from wcl_ros.world.floor import Floor
from wcl_ros.world.map_file import read_map


class FloorSource(NamedTuple):
    """A floor, and a scenario's settings and (n, 2) start positions, of which a map has none."""

    floor: Floor
    settings: Settings
    starts: Array


def read_floor(path: Path) -> FloorSource:
    """Read a map, a scenario or a run's summary. A scenario may leave out its robots."""
    with naming(path):
        document = read_yaml(path)
    if 'image' in document and 'robots' not in document:
        grid = read_map(path)
        with naming(path):
            return FloorSource(Floor.from_grid(grid), Settings(), np.empty((0, 2)))
    if 'robots' not in document and 'scenario' not in document:
        scenario = load_scenario(path, robots={'count': 1})
        return FloorSource(scenario.floor, scenario.settings, np.empty((0, 2)))
    scenario = load_scenario(path)
    radii = [own.get('robot_radius', 0) for own in scenario.overrides.values()]
    settings = scenario.settings.updated(
        {'robot_radius': max([scenario.settings.robot_radius, *radii])}
    )
    return FloorSource(scenario.floor, settings, scenario.poses[:, :2])
