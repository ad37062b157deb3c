"""Seeded runs with random floors, fleets and imperfections: with faults, and healthy.

A run with faults has a few robots on a small floor. Each fault strikes a different robot, from the
start or under way. To save time, the law's search stops at its first rough layout there.
A healthy run has a crowd of rough differential robots that queue at a door.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import shapely
from scipy.spatial import cKDTree

from benchmarks.floors import make_flat, write_scenario
from benchmarks.table import print_header, print_row
from wcl_ros.arrays import Array, norm
from wcl_ros.laws.repair.candidate import Candidate
from wcl_ros.laws.repair.search import Search
from wcl_ros.sensing.faults import Fault
from wcl_ros.sim.scenario import Scenario, load_scenario
from wcl_ros.sim.simulation import Simulation
from wcl_ros.sim.site import NEVER, Unmapped
from wcl_ros.work import OVERHEAD, Work

SECONDS, HEALTHY_SECONDS = 15, 35
ROUGH = {'pose_noise': 0.02, 'yaw_noise': 0.03, 'latency': 0.15, 'dropout': 0.1, 'slip': 0.1}
AMCL = {'amcl_error': 0.03}
AMCL_MARGIN = 0.08  # metres, as in config/turtlebots.yaml
PAUSE = 1.0  # seconds between two pushes that make them two
WAY_AHEAD = 0.6  # metres before a robot at which an unseen obstacle is put
KINDS = [
    *('frozen pose', 'wrong heading', 'swapped names', 'wrong up axis', 'wrong command frame'),
    *('inhibited wheels', 'unseen obstacle', 'deadband', 'zero pose', 'late poses'),
    *('large covariance', 'AMCL dies', 'odometry reset', 'silence'),
]


class Strike(NamedTuple):
    """One fault of a run."""

    kind: str
    robots: list[int]
    at: float


class Outcome(NamedTuple):
    """What a run with faults came to.

    Attributes:
        blind: For each fault, its kind, the metres that its robot drove until it was first
            stopped, the seconds of driving that took, and the metres in the whole run.
        touches: For each robot that touched something, its fault and whether it had room to stop.
        longest_push: Seconds.
    """

    blind: list[tuple[str, float, float, float]]
    touches: list[tuple[str, bool]]
    longest_push: float


def load(floor: shapely.Polygon, **entries: Any) -> Scenario:
    """Return the scenario of these entries."""
    with tempfile.TemporaryDirectory() as folder:
        return load_scenario(write_scenario(Path(folder) / 's.yaml', floor, **entries))


def draw_run(seed: int) -> tuple[Scenario, list[Strike]]:
    """Return a mixed fleet with imperfections up to those that the docs promise, and two faults."""
    rng = np.random.default_rng(seed)
    kinds, count = [KINDS[seed % len(KINDS)], str(rng.choice(KINDS))], int(rng.integers(4, 7))
    overrides = {
        f'robot_{robot}': {
            'drive': str(rng.choice(['holonomic', 'differential'])),
            'radius': rng.uniform(0.1, 0.18),
            'max_speed': rng.uniform(0.2, 0.7),
            'max_acceleration': rng.uniform(0.8, 3),
        }
        for robot in range(count)
    }
    amcl = bool({'AMCL dies', 'odometry reset'} & set(kinds))
    flaws = {
        name: most * np.clip(rng.uniform(-0.5, 1.5), 0, 1).item() for name, most in ROUGH.items()
    }
    strikes, events = [], []
    for robot, kind in zip((0, 2), kinds, strict=True):
        name, at = f'robot_{robot}', rng.uniform(2, 7) * (rng.random() < 0.7)
        at = at or 3.0 * (
            kind in ('late poses', 'AMCL dies', 'odometry reset', 'silence', 'zero pose')
        )
        faults = {
            'frozen pose': {'frozen_pose': True},
            'wrong heading': {
                'heading_error': float(rng.choice([-1, 1]) * rng.uniform(0.6, np.pi))
            },
            'swapped names': {'swapped_with': f'robot_{robot + 1}'},
            'wrong up axis': {'mirrored': True},
            'wrong command frame': {'other_command_frame': True},
            'inhibited wheels': {'inhibited': True},
            'deadband': {'deadband': rng.uniform(0.03, 0.15), 'turn_deadband': rng.uniform(0, 0.4)},
            'zero pose': {'zero_pose': True},
            'late poses': {'delay': rng.uniform(0.6, 3)},
            'large covariance': {'deviation': rng.uniform(1, 5)},
            'AMCL dies': {'amcl_dead': True},
            'odometry reset': {'odometry_reset': True},
        }.get(kind)
        if kind in ('wrong command frame', 'wrong up axis', 'deadband'):
            at = 0  # matters of setting up, which do not begin under way
        if kind == 'frozen pose':
            at = max(at, 0.4)  # others cannot avoid a robot that was never placed
        if kind == 'wrong command frame':
            overrides[name]['drive'] = 'holonomic'
        if kind != 'unseen obstacle':
            events.append(
                {'at': at, 'faults': {name: faults}} if faults else {'at': at, 'fail': name}
            )
        strikes.append(Strike(kind, [robot, robot + 1][: 1 + (kind == 'swapped names')], at))
    start = str(rng.choice(['parked', 'scattered']))
    scenario = load(
        make_flat(rng),
        robots={'count': count, 'start': start, 'radius': 0.18, 'overrides': overrides},
        simulator=flaws | (AMCL if amcl else {}),
        safety_margin=AMCL_MARGIN if amcl else 0.01,
        events=events, duration=SECONDS, seed=seed,
    )  # fmt: skip
    return scenario, strikes


def measure_room(simulation: Simulation) -> Array:
    """Return how far each robot is from touching a wall or another robot."""
    positions, radius = simulation.robots.poses[:, :2], simulation.robots.fleet.radius
    apart, nearest = cKDTree(positions).query(positions, [2])
    walls = simulation.scenario.ground.clearance(positions, 5.0)
    return np.minimum(walls, apart[:, 0] - radius[nearest[:, 0]]) - radius


def _keep_rough(_search: Search, rough: Candidate, _effort: float) -> Work[Candidate]:
    yield OVERHEAD
    return rough


@patch.object(Search, 'refine', _keep_rough)
def run(seed: int) -> Outcome:
    """Play one run with faults.

    A robot had room to stop if all was a body's length away when its fault began.
    """
    scenario, strikes = draw_run(seed)
    simulation = Simulation(scenario)
    robots, period = simulation.robots, 1 / scenario.settings.rate
    count, last = len(robots.fleet), robots.poses[:, :2].copy()
    kind, roomy = np.full(count, 'healthy', object), np.ones(count, bool)
    first, seconds, total, push, longest = np.zeros((5, count))
    stopped, pushed_at = np.zeros(count, bool), np.full(count, -np.inf)
    for now in simulation.play(recorded=False):
        way, last = robots.poses[:, :2] - last, robots.poses[:, :2].copy()
        struck = kind != 'healthy'
        total += norm(way) * struck
        first += norm(way) * (struck & ~stopped)
        driven = norm(simulation.controller.driver.wanted) > 0
        seconds += period * (struck & ~stopped & driven)
        stopped |= struck & ~simulation.controller.estimate.sound & (now > 1) & (norm(way) == 0)
        push = np.where(robots.pushing & (now - pushed_at > PAUSE), now, push)
        pushed_at[robots.pushing] = now
        longest = np.maximum(longest, (now - push) * robots.pushing)
        for strike in [strike for strike in strikes if strike.at <= now + 1e-6]:
            robot = strike.robots[0]
            if strike.kind == 'unseen obstacle' and not _put_obstacle(
                simulation, robot, way[robot]
            ):
                continue
            strikes.remove(strike)
            kind[strike.robots] = strike.kind
            roomy[strike.robots] = (measure_room(simulation) > 2 * robots.fleet.radius)[
                strike.robots
            ]
        if robots.site.present:  # no robot can stop for what it cannot know of
            roomy &= ~robots.pushing | (measure_room(simulation) < 0.05)
    return Outcome(
        [(kind[r], first[r], seconds[r], total[r]) for r in np.flatnonzero(kind != 'healthy')],
        [(kind[r], bool(roomy[r])) for r in np.flatnonzero(np.isfinite(pushed_at))],
        float(longest.max()),
    )


def _put_obstacle(simulation: Simulation, robot: int, way: Array) -> bool:
    """Put a box in a moving robot's way, unless that would be on a robot."""
    robots = simulation.robots
    if not way.any():
        return False
    centre = robots.poses[robot, :2] + WAY_AHEAD * way / norm(way)
    box = shapely.Point(centre).buffer(0.25, cap_style='square')
    if shapely.distance(box, shapely.points(robots.poses[:, :2])).min() < 0.2:
        return False
    robots.site.add(Unmapped(box, 0, NEVER))
    return True


def run_healthy(seed: int) -> list[str]:
    """Play one healthy run, and return its alarms and contacts. Every other one has AMCL."""
    rng = np.random.default_rng([seed, 4])
    robots = {'count': int(rng.integers(5, 9)), 'start': 'parked', 'drive': 'differential'}
    flaws = ROUGH | (AMCL if seed % 2 else {}) | ({'pose_noise': 0} if seed % 4 == 3 else {})
    simulation = Simulation(
        load(
            make_flat(rng), robots=robots | {'max_speed': rng.uniform(0.2, 0.6)}, simulator=flaws,
            safety_margin=AMCL_MARGIN if seed % 2 else 0.01, duration=HEALTHY_SECONDS, seed=seed,
        )
    )  # fmt: skip
    alarms = set()
    for _ in simulation.play(recorded=False):
        alarms |= set(simulation.controller.estimate.fault.tolist())
    # Six poses lost in a row are a stale pose, and rightly so.
    alarms -= {Fault.NONE, Fault.NO_POSE, Fault.STALE}
    return [Fault(alarm).name for alarm in alarms] + ['contact'] * simulation.robots.contacts


def print_faults(seeds: range, outcomes: list[Outcome]) -> bool:
    """Print a row for each kind of fault. Return whether any run broke a promise."""
    blind, touches = defaultdict(list), defaultdict(list)
    for outcome in outcomes:
        for kind, *figures in outcome.blind:
            blind[kind].append(figures)
        for kind, roomy in outcome.touches:
            touches[kind].append(roomy)
    print_header(
        *('Fault', 'Robots', 'Driven until stopped (m)', 'Seconds of that'),
        *('Driven in all (m)', 'Touched with no room', 'With room'),
    )
    for kind in [*KINDS, 'healthy']:
        columns = np.percentile(blind[kind], [50, 95], axis=0).T if blind[kind] else np.empty(0)
        cells = [f'{usual:.2f} / {high:.2f}' for usual, high in columns] or [''] * 3
        print_row(kind, len(blind[kind]) or '', *cells, *map(touches[kind].count, (False, True)))
    touched = [s for s, o in zip(seeds, outcomes, strict=True) if any(r for _, r in o.touches)]
    pushed = [s for s, o in zip(seeds, outcomes, strict=True) if o.longest_push > 2]
    longest = max(outcome.longest_push for outcome in outcomes)
    print(f'{len(seeds)} runs; the longest push took {longest:.1f} s')
    print(f'touches with room in: {touched or "none"}; pushes over 2 s in: {pushed or "none"}')
    return bool(touched or pushed)


def main() -> int:
    """Run many seeds of both kinds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--runs', type=int, default=1000, help='with faults')
    parser.add_argument('--healthy', type=int, default=200)
    parser.add_argument('--first', type=int, default=0, help='the first seed')
    parser.add_argument('--processes', type=int)
    arguments = parser.parse_args()
    seeds, healthy = (
        range(arguments.first, arguments.first + n) for n in (arguments.runs, arguments.healthy)
    )
    with Pool(arguments.processes) as pool:
        failed = bool(seeds) and print_faults(seeds, pool.map(run, seeds, 1))
        found = zip(healthy, pool.map(run_healthy, healthy, 1), strict=True)
    alarms = {seed: alarms for seed, alarms in found if alarms}
    print(f'{len(healthy)} healthy runs; alarms or contacts in: {alarms or "none"}')
    return failed or bool(alarms)


if __name__ == '__main__':
    sys.exit(main())
