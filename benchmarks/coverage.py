"""Scenarios over several seeds: under each law and Lloyd's, or with an ingredient left out."""

import argparse
import tempfile
from contextlib import nullcontext
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from benchmarks import lloyd
from benchmarks.ablations import ABLATIONS
from benchmarks.floors import make_floor, write_scenario
from benchmarks.table import print_header, print_row
from wcl_ros.arrays import Array, norm
from wcl_ros.reports import drawing
from wcl_ros.sim.scenario import Scenario, load_scenario
from wcl_ros.sim.simulation import Simulation

SAMPLES = 60  # of the gap, in a run
FLEETS = [
    ('rooms', 30, 'parked'),
    ('rooms', 5, 'scattered'),
    ('aisles', 60, 'parked'),
    ('corridors', 20, 'holes'),
    ('hall', 100, 'holes'),
]


class Result(NamedTuple):
    """One run, measured on a lattice of its own."""

    gap: float
    time_to_repair: float
    travel: float
    separation: float
    layout: Array


def drive(scenario: Scenario) -> tuple[Array, Array]:
    """Return the times, and the positions of the robots that last, under the product's law."""
    simulation = Simulation(scenario)
    times, trace, busy = [], [], max((event.at + 5 for event in scenario.events), default=0)
    for now in simulation.play():
        times.append(now)
        trace.append(simulation.robots.poses[:, :2].copy())
        busy = busy if simulation.controller.state == 'settled' else max(busy, now)
        if now > busy + 5:
            break
    return np.array(times), np.array(trace)[:, simulation.robots.active]


def run(path: Path, seed: int, method: str) -> Result | float:
    """Return the result of a law, of Lloyd or of an ablation; or the reference gap."""
    scenario = load_scenario(path, seed=seed, law='paper' if method == 'paper' else 'repair')
    failed = {name for event in scenario.events for name in event.fail}
    starts = scenario.poses[[name not in failed for name in scenario.names], :2]
    lattice = lloyd.Lattice(scenario.floor.free, scenario.settings.robot_radius, starts)
    if method == 'reference':
        return lattice.find_reference(len(starts))
    if method == 'lloyd':
        times = np.arange(0, scenario.duration, lloyd.STEP / scenario.settings.max_speed)
        trace = np.array([starts, *lattice.descend(starts, len(times) - 1)])
    else:
        with ABLATIONS.get(method, nullcontext)():
            times, trace = drive(scenario)
    samples = np.linspace(0, len(times) - 1, SAMPLES).astype(int)
    gaps = np.array([lattice.measure_gap(trace[sample]) for sample in samples])
    late = np.flatnonzero(gaps > 1.1 * gaps[-1])
    return Result(
        gaps[-1],
        times[samples[late[-1] + 1]] if len(late) else 0.0,
        norm(np.diff(trace, axis=0)).sum(axis=0).mean(),
        min(cKDTree(layout).query(layout, [2])[0].min() for layout in trace),
        trace[-1],
    )


def draw_side_by_side(path: Path, results: dict[str, Result], picture: Path) -> None:
    """Draw final layouts, with the floor coloured by the drive to the nearest robot."""
    scenario = load_scenario(path)
    figure = Figure((11, 3.4), layout='constrained')
    panels, worst = figure.subplots(1, len(results)), max(r.gap for r in results.values())
    for axes, (title, result) in zip(panels, results.items(), strict=True):
        lattice = lloyd.Lattice(scenario.floor.free, scenario.settings.robot_radius, result.layout)
        drawing.draw_floor(axes, scenario.floor)
        drives = lattice.measure_drives(result.layout)
        shades = axes.scatter(
            *lattice.points.T, c=drives, s=3, marker='s', cmap='YlOrRd', vmin=0, vmax=worst
        )
        drawing.draw_robots(axes, result.layout, 0.2)
        axes.set(title=f'{title}: gap {result.gap:.1f} m', xticks=[], yticks=[])
    figure.colorbar(shades, ax=panels, label='drive to the nearest robot (m)', shrink=0.8)
    drawing.save(figure, picture)


def main() -> None:
    """Print a row for each scenario and method, averaged over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('scenarios', nargs='*', type=Path, help='by default, generated floors')
    parser.add_argument('--seeds', type=int, default=3)
    parser.add_argument('--methods', nargs='+', default=['repair', 'lloyd', 'paper'])
    parser.add_argument('--ablate', action='store_true', help='one row for each ablation instead')
    parser.add_argument('--picture', type=Path, help='Lloyd beside repair, on the first scenario')
    arguments = parser.parse_args()
    methods = ['repair', *ABLATIONS] if arguments.ablate else arguments.methods
    seeds = range(arguments.seeds)
    with tempfile.TemporaryDirectory() as folder, Pool() as pool:
        paths = arguments.scenarios or [
            write_scenario(
                Path(folder) / f'{kind}, {count} {start}.yaml',
                make_floor(kind, number),
                robots={'count': count, 'start': start},
            )
            for number, (kind, count, start) in enumerate(FLEETS)
        ]
        jobs = [*product(paths, seeds, methods), *product(paths, [0], ['reference'])]
        done: dict = dict(zip(jobs, pool.starmap(run, jobs, 1), strict=True))
        if arguments.picture:
            pair = {'Lloyd': done[paths[0], 0, 'lloyd'], 'wcl_ros': done[paths[0], 0, 'repair']}
            draw_side_by_side(paths[0], pair, arguments.picture)

    print_header(
        *('Scenario', 'Method', 'Gap (m)', 'Gap / reference', 'Worst'),
        *('Time to repair (s)', 'Distance driven (m)', 'Least separation (m)'),
    )
    groups = [paths] if arguments.ablate else [[path] for path in paths]
    for group, method in product(groups, methods):
        runs = list(product(group, seeds))
        gap, time, travel, separation = np.array([done[p, s, method][:4] for p, s in runs]).T
        ratio = gap / [done[path, 0, 'reference'] for path, _ in runs]
        print_row(
            *(group[0].stem if len(group) == 1 else 'all', method),
            *(f'{value:.2f}' for value in (gap.mean(), ratio.mean(), ratio.max())),
            *(f'{time.mean():.0f}', f'{travel.mean():.1f}', f'{separation.min():.2f}'),
        )


if __name__ == '__main__':
    main()
