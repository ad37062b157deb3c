"""Driving fleets, under each law and under Lloyd's controller."""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from benchmarks import lloyd
from benchmarks.floors import FLEETS, make_floor, write_scenario
from benchmarks.people import find_in_the_way
from benchmarks.table import print_header, print_row
from wcl_ros.arrays import Array, norm
from wcl_ros.reports import drawing
from wcl_ros.reports.layout_picture import draw_drives
from wcl_ros.sim.scenario import Scenario, load_scenario
from wcl_ros.sim.simulation import Simulation

SAMPLES = 60  # of the gap, in a run


class Result(NamedTuple):
    """One run, measured on a lattice of its own."""

    gap: float
    time_to_repair: float
    travel: float
    separation: float
    layout: Array
    in_the_way: Array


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


def run(path: Path, seed: int, method: str) -> Result:
    """Return the result of a law, or of Lloyd."""
    scenario = load_scenario(path, seed=seed, law='paper' if method == 'paper' else 'repair')
    failed = {name for event in scenario.events for name in event.fail}
    starts = scenario.poses[[name not in failed for name in scenario.names], :2]
    lattice = lloyd.Lattice(scenario.floor.free, scenario.settings.robot_radius, starts)
    if method == 'lloyd':
        times = np.arange(0, scenario.duration, lloyd.STEP / scenario.settings.max_speed)
        trace = np.array([starts, *lattice.descend(starts, len(times) - 1)])
    else:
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
        find_in_the_way(scenario.floor.free, trace[-1], scenario.settings.robot_radius),
    )


def draw_side_by_side(path: Path, results: dict[str, Result], picture: Path) -> None:
    """Draw final layouts, with the floor coloured by the drive to the nearest robot."""
    scenario = load_scenario(path)
    figure = Figure((11, 3.0), layout='constrained')
    panels, worst = figure.subplots(1, len(results)), max(r.gap for r in results.values())
    for axes, (title, result) in zip(panels, results.items(), strict=True):
        radius = scenario.settings.robot_radius
        scale = draw_drives(axes, scenario.floor, result.layout, radius, worst)
        in_the_way = result.layout[result.in_the_way]
        axes.plot(*in_the_way.T, 'o', color='black', fillstyle='none', markersize=11)
        title = f"{title}: gap {result.gap:.1f} m, {len(in_the_way)} in people's way"
        axes.set(title=title, xticks=[], yticks=[])
    figure.colorbar(scale, ax=panels, label='drive to the nearest robot (m)', shrink=0.8)
    drawing.save(figure, picture)


def main() -> None:
    """Print a row for each scenario and method, averaged over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('scenarios', nargs='*', type=Path, help='by default, generated floors')
    parser.add_argument('--seeds', type=int, default=1)
    parser.add_argument('--methods', nargs='+', default=['repair', 'lloyd', 'paper'])
    parser.add_argument('--picture', type=Path, help='Lloyd beside repair, on the first scenario')
    arguments = parser.parse_args()
    print_header(
        *('Scenario', 'Method', 'Gap (m)', 'In the way'),
        *('Time to repair (s)', 'Distance driven (m)', 'Least separation (m)'),
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = arguments.scenarios or [
            write_scenario(
                Path(folder) / f'{kind}, {count} {start}.yaml',
                make_floor(kind, number),
                robots={'count': count, 'start': start},
            )
            for number, (kind, count, start) in enumerate(FLEETS)
        ]
        for path in paths:
            first = {}
            for method in arguments.methods:
                results = [run(path, seed, method) for seed in range(arguments.seeds)]
                first[method] = results[0]
                gap, time, travel, separation = np.array([result[:4] for result in results]).T
                in_the_way = np.mean([result.in_the_way.sum() for result in results])
                print_row(
                    *(path.stem, method, f'{gap.mean():.2f}', f'{in_the_way:.3g}'),
                    *(f'{time.mean():.0f}', f'{travel.mean():.1f}', f'{separation.min():.2f}'),
                )
            if arguments.picture and path == paths[0]:
                pair = {'Lloyd': first['lloyd'], 'wcl_ros': first['repair']}
                draw_side_by_side(path, pair, arguments.picture)


if __name__ == '__main__':
    main()
