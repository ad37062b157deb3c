"""Options that several commands share."""

from argparse import Namespace
from typing import Any

from wcl_ros.files import kinds
from wcl_ros.files.text import naming
from wcl_ros.program import find_scenario
from wcl_ros.settings import Settings
from wcl_ros.sim.scenario import DURATION, Scenario, load_largest_radius, load_scenario
from wcl_ros.world.plan_file import PLAN_KEYS


def get_scenario(arguments: Namespace) -> Scenario:
    """Return the scenario that the command names, with the changes that its options make."""
    with naming('--duration'):
        duration = arguments.duration and DURATION.check(arguments.duration)
    path = find_scenario(arguments.scenario)
    changes = {key: getattr(arguments, key) for key in ('law', 'seed', 'level')}
    return load_scenario(path, arguments.robots, duration=duration, **changes)


def get_plan_entries(arguments: Namespace) -> dict[str, Any]:
    """Return what the options say of a plan, as a scenario would."""
    return {key: getattr(arguments, key) for key in PLAN_KEYS}


def get_radius(arguments: Namespace) -> float:
    """Return the robots' radius: the option's, or else that of the scenario given as the floor."""
    if arguments.radius is None:
        floor = find_scenario(arguments.map) if arguments.map else None
        if floor and kinds.identify(floor) == kinds.SCENARIO:
            return load_largest_radius(floor)
        return Settings().robot_radius
    with naming('--radius'):
        return Settings.specs()['robot_radius'].check(arguments.radius)
