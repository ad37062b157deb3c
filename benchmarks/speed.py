"""The cost of the kernel and of a tick, beside a plain step, on one thread."""

import argparse
import io
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure

from benchmarks.floors import write_scenario
from benchmarks.plain_step import plain_step
from benchmarks.table import print_header, print_row
from wcl_ros import spectral_gradient
from wcl_ros.arrays import Array
from wcl_ros.reports.outputs import write_tick
from wcl_ros.sim.scenario import load_scenario
from wcl_ros.sim.simulation import Simulation
from wcl_ros.topology import backend

SPACING = 2.0  # metres between robots
SECONDS = 120  # simulated, at most


def time_call(function: Callable[[Array], object], points: Array) -> float:
    """Return the milliseconds that a call takes."""
    start = time.process_time()
    function(points)
    return 1e3 * (time.process_time() - start)


def time_steps(count: int, repeats: int) -> Array:
    """Return the median cost of a plain step and of the kernel, in turn on the same new points."""
    layouts = (
        np.random.default_rng(seed).random((count, 2)) * count**0.5 for seed in range(repeats)
    )
    return np.median(
        [(time_call(plain_step, p), time_call(spectral_gradient, p)) for p in layouts], 0
    )


def time_ticks(count: int) -> tuple[Array, float, float]:
    """Return the cost of each tick of `wcl run` until the fleet rests, and two gaps."""
    floor = shapely.box(0, 0, *[SPACING * count**0.5] * 2)
    with tempfile.TemporaryDirectory() as folder:
        robots = {'count': count, 'start': 'scattered'}
        path = write_scenario(Path(folder) / 's.yaml', floor, robots=robots, duration=SECONDS)
        simulation = Simulation(load_scenario(path))
    costs, start = [], time.process_time()
    for now in simulation.play():
        write_tick(io.StringIO(), now, simulation.robots)
        if simulation.controller.state in ('planning', 'moving'):
            costs.append(1e3 * (time.process_time() - start))
        elif costs:
            break
        start = time.process_time()
    simulation.record(last=True)
    return np.array(costs), simulation.recording.gaps[0], simulation.recording.gaps[-1]


def main() -> None:
    """Print the table, and draw it if asked."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--sizes', type=int, nargs='+', default=[100, 300, 1000, 10_000])
    parser.add_argument('--picture', type=Path)
    arguments = parser.parse_args()
    print(backend.describe())
    print_header(
        *('Robots', 'Plain step (ms)', 'Kernel (ms)', 'Kernel speed-up', 'Median tick (ms)'),
        *(
            'Mean tick (ms)',
            'Mean tick / plain step',
            'At rest after (s)',
            'Gap (m)',
            'Peak memory (MB)',
        ),
    )
    curves = []
    for count in arguments.sizes:
        plain, kernel = time_steps(count, 41 if count <= 1000 else 11)
        ticks, before, after = time_ticks(count)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        curves.append((plain, kernel, ticks.mean()))
        figures = plain, kernel, plain / kernel, np.median(ticks), ticks.mean()
        print_row(
            *(f'{count:,}', *(f'{value:.1f}' for value in figures), f'{ticks.mean() / plain:.2f}'),
            f'{len(ticks) / 10:.0f}' + ' or more' * (len(ticks) >= 10 * SECONDS),
            *(f'{before:.1f} to {after:.2f}', f'{memory:.0f}'),
        )
    points = np.random.default_rng(0).random((100_000, 2))
    print(f'kernel on 100,000 points: {time_call(spectral_gradient, points):.0f} ms')
    if arguments.picture:
        figure = Figure((6.5, 4), layout='constrained')
        axes = figure.subplots()
        axes.loglog(
            arguments.sizes, curves, 'o-', label=['plain step', 'spectral_gradient', 'mean tick']
        )
        axes.axhline(100, color='grey', linestyle=':', label='10 Hz')
        axes.set(xlabel='robots', ylabel='milliseconds')
        axes.legend()
        figure.savefig(arguments.picture, dpi=110)


if __name__ == '__main__':
    main()
