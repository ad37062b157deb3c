"""What each law reaches on generated floors, beside Lloyd's controller."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import lloyd
from benchmarks.diagonal import Diagonal
from benchmarks.floors import FLEETS, make_floor, write_scenario
from benchmarks.people import find_in_the_way
from benchmarks.table import print_header, print_row
from wcl_ros.arrays import Array, norm
from wcl_ros.laws import make_law
from wcl_ros.laws.law import Law
from wcl_ros.planning.planner import Planner
from wcl_ros.settings import Settings
from wcl_ros.sim.scenario import Scenario, load_scenario
from wcl_ros.sim.simulation import Simulation

METHODS = ('repair', 'spectral', 'diagonal', 'paper', 'lloyd', 'lloyd-spread')
RESTED = 5  # A run ends after so many seconds without motion or events.


class Result(NamedTuple):
    """One run, measured on a lattice of its own.

    Attributes:
        gap: m, at the end.
        in_the_way: The robots that end where they close a passage to people.
        distance: m, that the mean robot drove.
        duration: s, until the last robot stood still or the time was up.
    """

    gap: float
    in_the_way: int
    distance: float
    duration: float


def drive(scenario: Scenario, make_law: Callable[[Settings, Array], Law] = make_law) -> Array:
    """Return the positions at each tick of the robots that last, under the scenario's law."""
    simulation = Simulation(scenario, lambda: Planner(make_law))
    trace = []
    busy_until = max((event.at + RESTED for event in scenario.events), default=0)
    for now in simulation.play(recorded=False):
        trace.append(simulation.robots.poses[:, :2].copy())
        if simulation.controller.state != 'settled':
            busy_until = max(busy_until, now)
        if now > busy_until + RESTED:
            break
    return np.array(trace)[:, simulation.robots.active]


def run(path: Path, seed: int, method: str) -> Result:
    """Return the result of a method on a scenario."""
    law = {'spectral': 'spectral', 'diagonal': 'spectral', 'paper': 'paper'}.get(method, 'repair')
    scenario = load_scenario(path, seed=seed, law=law)
    settings = scenario.settings
    failed = {name for event in scenario.events for name in event.fail}
    starts = scenario.poses[[name not in failed for name in scenario.names], :2]
    lattice = lloyd.Lattice(scenario.floor.free, settings.robot_radius, starts)
    if method == 'lloyd-spread':
        trace = lattice.descend_from_spread(len(starts), starts[0])[None]
        period = np.nan
    elif method == 'lloyd':
        period = lloyd.STEP / settings.max_speed
        trace = np.array([starts, *lattice.descend(starts, round(scenario.duration / period))])
    else:
        period = 1 / settings.rate
        trace = drive(scenario, Diagonal.configure if method == 'diagonal' else make_law)
    moves = norm(np.diff(trace, axis=0))
    return Result(
        gap=lattice.measure_gap(trace[-1]),
        in_the_way=find_in_the_way(scenario.floor.free, trace[-1], settings.robot_radius).sum(),
        distance=moves.sum(axis=0).mean() if len(moves) else np.nan,
        duration=period * np.flatnonzero(moves.any(axis=1)).max(initial=0),
    )


def write_generated_scenarios(folder: Path) -> list[Path]:
    """Write a scenario for each of the generated floors, and return their paths."""
    return [
        write_scenario(
            folder / f'{kind}, {count} {start}.yaml',
            make_floor(kind, number),
            robots={'count': count, 'start': start},
            duration=300,
        )
        for number, (kind, count, start) in enumerate(FLEETS)
    ]


def print_method(method: str, paths: list[Path], seeds: int) -> None:
    """Print the mean gap on each floor, and the means of the other figures over all runs."""
    results = np.array([[run(path, seed, method) for seed in range(seeds)] for path in paths])
    gaps, in_the_way, distances, durations = np.moveaxis(results, -1, 0)
    print_row(
        method,
        *(f'{row.mean():.2f} ± {np.ptp(row) / 2:.2f}' for row in gaps),
        f'{in_the_way.mean():.1f}',
        f'{distances.mean():.1f}'.replace('nan', ''),
        f'{durations.mean():.0f}'.replace('nan', ''),
    )


def main() -> None:
    """Print a row for each method."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('scenarios', nargs='*', type=Path, help='by default, generated floors')
    parser.add_argument('--seeds', type=int, default=3)
    parser.add_argument('--methods', nargs='+', choices=METHODS, default=METHODS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        paths = arguments.scenarios or write_generated_scenarios(Path(folder))
        floors = [path.stem for path in paths]
        print_header('Method', *floors, 'In the way', 'Driven (m)', 'In motion (s)')
        for method in arguments.methods:
            print_method(method, paths, arguments.seeds)


if __name__ == '__main__':
    main()
