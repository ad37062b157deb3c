"""Options that several commands share."""

from argparse import Namespace
from pathlib import Path

from wcl_ros.files.text import naming
from wcl_ros.program import find_scenario
from wcl_ros.settings import Settings
from wcl_ros.sim.premises import Premises
from wcl_ros.sim.scenario import DURATION, Scenario, load_premises, load_scenario


def get_scenario(arguments: Namespace) -> Scenario:
    """Return the scenario that is asked for, with the changes that are."""
    with naming('--duration'):
        duration = arguments.duration and DURATION.check(arguments.duration)
    path = find_scenario(arguments.scenario)
    return load_scenario(
        path, arguments.robots, law=arguments.law, duration=duration, seed=arguments.seed
    )


def get_premises(name: str | Path, resolution: float | None) -> Premises:
    """Return the floor of a file of any kind, or of an example."""
    return load_premises(find_scenario(str(name)), resolution)


def get_radius(arguments: Namespace) -> float:
    """Return the robots' radius."""
    with naming('--radius'):
        return Settings.specs()['robot_radius'].check(arguments.radius)
