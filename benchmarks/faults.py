"""Seeded runs with random floors, fleets, imperfections and faults. None may have a contact."""

import argparse
import sys
import tempfile
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.floors import KINDS, make_floor, write_scenario
from wcl_ros.controller import Controller
from wcl_ros.sim.scenario import Scenario, load_scenario

SECONDS = 50
FAULTS = ('dead', 'silent', 'nan', 'no heading', 'jump', 'blackout', 'disabled')


class Outcome(NamedTuple):
    """What a run came to."""

    contacts: int
    travel: float


def draw_scenario(seed: int) -> Scenario:
    """Return a scenario with a mixed fleet and imperfections up to those that the docs promise."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 40))
    drives = ['holonomic', 'differential']
    overrides = {
        f'robot_{robot}': {
            'drive': str(rng.choice(drives)),
            'radius': rng.uniform(0.1, 0.2),
            'max_speed': rng.uniform(0.2, 0.8),
            'max_acceleration': rng.uniform(0.5, 3),
        }
        for robot in range(0, count, 3)
    }
    start = str(rng.choice(['parked', 'parked', 'holes']))
    robots = {
        'count': count,
        'start': start,
        'drive': str(rng.choice(drives)),
        'overrides': overrides,
    }
    flaws = {'pose_noise': 0.02, 'yaw_noise': 0.03, 'latency': 0.15, 'dropout': 0.1, 'slip': 0.1}
    flaws = {name: most * min(1, rng.uniform(0, 2)) for name, most in flaws.items()}
    law = str(rng.choice(['repair', 'paper', 'cage'], p=[0.8, 0.1, 0.1])) if count > 3 else 'repair'
    with tempfile.TemporaryDirectory() as folder:
        floor = make_floor(str(rng.choice(list(KINDS))), seed)
        path = Path(folder) / 's.yaml'
        return load_scenario(
            write_scenario(path, floor, robots=robots, simulator=flaws, law=law, seed=seed)
        )


def run(seed: int) -> Outcome:
    """Play one run, with about one fault every five seconds."""
    scenario, rng = draw_scenario(seed), np.random.default_rng([seed, 3])
    robots, count = scenario.make_robots(), len(scenario.names)
    controller = Controller(scenario.names, scenario.settings, scenario.floor, scenario.overrides)
    begins = rng.uniform(2, SECONDS, SECONDS // 5)
    faults = [
        (rng.choice(FAULTS), rng.integers(count), at, at + rng.exponential(4), rng.uniform(2, 5, 2))
        for at in begins
    ]
    for _ in range(round(SECONDS * scenario.settings.rate)):
        poses, heard = robots.sense()
        enabled, robots.active[:] = True, True
        for fault, robot, begin, end, offset in faults:
            if begin <= robots.time < (min(end, begin + 0.8) if fault == 'jump' else end):
                robots.active[robot] &= fault != 'dead'
                heard[robot] &= fault not in ('dead', 'silent')
                heard &= fault != 'blackout'
                enabled &= fault != 'disabled'
                poses[robot] += {
                    'nan': np.nan,
                    'no heading': [0, 0, np.nan],
                    'jump': [*offset, 0],
                }.get(fault, 0)
        commands = controller.step(
            robots.time, poses, np.where(heard, robots.time, np.nan), enabled
        )
        robots.command(np.arange(count), commands)
        robots.advance(1 / scenario.settings.rate)
    travel = np.linalg.norm(robots.poses[:, :2] - scenario.poses[:, :2], axis=1).mean()
    return Outcome(robots.contacts, travel)


def main() -> int:
    """Run many seeds, and name those with a contact."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--runs', type=int, default=200)
    parser.add_argument('--first', type=int, default=0, help='the first seed')
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.runs)
    with Pool() as pool:
        outcomes = pool.map(run, seeds, 1)
    failed = [seed for seed, outcome in zip(seeds, outcomes, strict=True) if outcome.contacts]
    travel = np.mean([outcome.travel for outcome in outcomes])
    print(
        f'{len(seeds)} runs, robots {travel:.1f} m from their start on average; '
        f'contacts in: {failed or "none"}'
    )
    return bool(failed)


if __name__ == '__main__':
    sys.exit(main())
