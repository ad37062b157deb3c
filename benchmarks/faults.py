"""Seeded runs with random floors, fleets and imperfections: with faults, and healthy.

A run with faults has a few robots on a small floor. Two faults strike, from the start or under way.
Without scanners they strike different robots. With scanners they may strike the same, and a robot
whose scans go wrong has a box put in its way. To save time, the law's search stops at its first
rough layout there.
A healthy run has a crowd of rough differential robots that queue at a door.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from benchmarks.floors import make_flat, write_scenario
from benchmarks.table import print_header, print_row
from wcl_ros.arrays import Array, norm, unit
from wcl_ros.laws.repair.candidate import Candidate
from wcl_ros.laws.repair.law import Repair
from wcl_ros.laws.repair.search import Search
from wcl_ros.planning.planner import Planner
from wcl_ros.sensing.faults import Fault
from wcl_ros.settings import Settings
from wcl_ros.sim.scenario import Scenario, load_scenario
from wcl_ros.sim.simulation import Simulation
from wcl_ros.sim.site import NEVER, Unmapped
from wcl_ros.work import OVERHEAD, Work

SECONDS = 15  # A run with faults lasts so many seconds.
HEALTHY_SECONDS = 35  # A healthy run lasts so many seconds.
# These are the worst imperfections that a run is given.
ROUGH = {'pose_noise': 0.02, 'yaw_noise': 0.03, 'latency': 0.15, 'dropout': 0.1, 'slip': 0.1}
AMCL = {'amcl_error': 0.03}
AMCL_MARGIN = 0.08  # Robots with AMCL keep so many metres of margin, as in config/turtlebots.yaml.
PAUSE = 1.0  # A pause of so many seconds parts one push from the next.
WAY_AHEAD = 0.6  # An unseen obstacle is put so many metres before a robot.
KINDS = [
    *('frozen pose', 'wrong heading', 'swapped names', 'wrong up axis', 'wrong command frame'),
    *('inhibited wheels', 'unseen obstacle', 'deadband', 'zero pose', 'late poses'),
    *('large covariance', 'AMCL dies', 'odometry reset', 'silence'),
]
SCAN_KINDS = [
    *('masked sector', 'blank scans', 'frozen scans', 'smeared window', 'speckle'),
    *('uneven beams', 'limits follow readings', 'two scanners'),
]
FURTHER_KINDS = [*SCAN_KINDS, 'two odometries', 'clock set', 'reboot at dock']
AMCL_KINDS = {'AMCL dies', 'odometry reset', 'two odometries', 'reboot at dock'}
LIDAR = {'lidar_range': 8}
REBOOT_TIME = 2.0  # A reboot takes so many seconds. The robot spends the last quarter at its dock.
BOX_SIDE = 0.5  # A box that is put in a robot's way has a side of so many metres.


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


def draw_further_fault(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    """Return the entries of a fault of one of the `FURTHER_KINDS`."""
    code = {'no_return': str(rng.choice(['inf', 'nan', 'zero', 'beyond']))}
    direction = {'mask_direction': rng.uniform(-np.pi, np.pi) * (rng.random() < 0.6)}
    smear = {'mask_angle': rng.uniform(0.05, 1.5), 'mask_range': rng.uniform(0.035, 0.3)}
    faults: dict[str, dict[str, Any]] = {
        'masked sector': {'mask_angle': rng.uniform(0.3, 4.5), **direction, **code},
        'blank scans': {'mask_angle': 6.2832, **code},
        'frozen scans': {'scan_frozen': True},
        'smeared window': smear | direction,
        'speckle': {'speckle': int(rng.integers(1, 9))},
        'uneven beams': {'uneven_beams': True, **code},
        'limits follow readings': {'limits_follow_readings': True},
        'two scanners': {'two_scanners': True},
        'two odometries': {'two_odometries': True},
        'clock set': {'clock_offset': float(rng.choice([-1, 1]) * 10 ** rng.uniform(0, 2.9))},
        'reboot at dock': {'rebooted': True},
    }
    return faults[kind]


def draw_start_time(kind: str, rng: np.random.Generator) -> float:
    """Return the seconds after which a fault strikes: under way, or from the start."""
    under_way = rng.uniform(2, 7)
    at = under_way if rng.random() < 0.7 else 0.0
    if kind in ('wrong command frame', 'wrong up axis', 'deadband'):
        return 0  # These are matters of setting up, which do not begin under way.
    if kind in ('late poses', 'AMCL dies', 'odometry reset', 'silence', 'zero pose'):
        return at or 3.0
    if kind == 'frozen pose':
        return max(at, 0.4)  # Others cannot avoid a robot that was never placed.
    if kind == 'reboot at dock':
        return max(at, 3.0)
    return at


def draw_fault(kind: str, robot: int, rng: np.random.Generator) -> dict[str, Any] | None:
    """Return the entries of a fault. Silence and an unseen obstacle have none."""
    faults: dict[str, dict[str, Any]] = {
        'frozen pose': {'frozen_pose': True},
        'wrong heading': {'heading_error': float(rng.choice([-1, 1]) * rng.uniform(0.6, np.pi))},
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
    }
    return draw_further_fault(kind, rng) if kind in FURTHER_KINDS else faults.get(kind)


def list_events(
    kind: str, name: str, at: float, faults: dict[str, Any] | None
) -> list[dict[str, Any]]:
    """Return the events of a scenario by which a fault strikes a robot."""
    if kind == 'unseen obstacle':
        return []  # It is put down during the run, where the robot then drives.
    if kind == 'silence':
        return [{'at': at, 'fail': name}]
    if kind == 'reboot at dock':
        back = {'at': at + REBOOT_TIME, 'recover': name, 'faults': {name: faults}}
        return [{'at': at, 'fail': name}, back]
    return [{'at': at, 'faults': {name: faults}}]


def draw_run(seed: int, scanners: bool = False) -> tuple[Scenario, list[Strike]]:
    """Return a mixed fleet with imperfections up to those that the docs promise, and two faults."""
    rng = np.random.default_rng([seed, 6] if scanners else seed)
    if scanners:
        others = [kind for kind in KINDS if kind != 'unseen obstacle'] + FURTHER_KINDS
        kinds = [FURTHER_KINDS[seed % len(FURTHER_KINDS)], str(rng.choice(others))]
    else:
        kinds = [KINDS[seed % len(KINDS)], str(rng.choice(KINDS))]
    count = int(rng.integers(4, 7))
    overrides = {
        f'robot_{robot}': {
            'drive': str(rng.choice(['holonomic', 'differential'])),
            'radius': rng.uniform(0.1, 0.18),
            'max_speed': rng.uniform(0.2, 0.7),
            'max_acceleration': rng.uniform(0.8, 3),
        }
        for robot in range(count)
    }
    amcl = bool(AMCL_KINDS & set(kinds))
    flaws = {
        name: most * np.clip(rng.uniform(-0.5, 1.5), 0, 1).item() for name, most in ROUGH.items()
    }
    strikes = []
    events: list[dict[str, Any]] = []
    struck = (0, 0) if scanners and kinds[0] != kinds[1] and rng.random() < 0.5 else (0, 2)
    for robot, kind in zip(struck, kinds, strict=True):
        name = f'robot_{robot}'
        at = draw_start_time(kind, rng)
        events += list_events(kind, name, at, draw_fault(kind, robot, rng))
        if kind == 'wrong command frame':
            overrides[name]['drive'] = 'holonomic'
        strikes.append(Strike(kind, [robot, robot + 1] if kind == 'swapped names' else [robot], at))
    _keep_earlier_faults(events)
    start = str(rng.choice(['parked', 'scattered']))
    scenario = load(
        make_flat(rng),
        robots={'count': count, 'start': start, 'radius': 0.18, 'overrides': overrides},
        simulator=flaws | (AMCL if amcl else {}) | (LIDAR if scanners else {}),
        safety_margin=AMCL_MARGIN if amcl else 0.01,
        events=events,
        duration=SECONDS,
        seed=seed,
    )
    return scenario, strikes


def _keep_earlier_faults(events: list[dict[str, Any]]) -> None:
    """Add to each event the faults that its robot has by then, since an event replaces them."""
    faults: dict[str, dict[str, Any]] = defaultdict(dict)
    for event in sorted(events, key=lambda event: event['at']):
        for name, own in event.get('faults', {}).items():
            faults[name] |= own
            event['faults'][name] = dict(faults[name])


def measure_room(simulation: Simulation) -> Array:
    """Return how far each robot is from touching a wall or another robot."""
    positions = simulation.robots.poses[:, :2]
    radius = simulation.robots.fleet.radius
    apart, nearest = cKDTree(positions).query(positions, [2])
    walls = simulation.scenario.ground.clearance(positions, 5.0)
    return np.minimum(walls, apart[:, 0] - radius[nearest[:, 0]]) - radius


class RoughSearch(Search):
    """A search that stops at its first rough layout."""

    def refine(self, rough: Candidate, effort: float, verified: bool = False) -> Work[Candidate]:
        """Return the rough layout as it is."""
        yield OVERHEAD
        return rough


class RoughRepair(Repair):
    """The law `repair` with that search, which saves time where the layout does not matter."""

    @classmethod
    def configure(cls, settings: Settings, targets: Array) -> 'RoughRepair':
        """Return the law with the settings' seed."""
        return cls(settings.seed, RoughSearch)


class Tally:
    """What each robot of a run has done since its fault began.

    Attributes:
        kind: The robot's fault, or 'healthy'.
        had_room: Whether it had room to stop when that began.
    """

    def __init__(self, count: int) -> None:
        self.kind = np.full(count, 'healthy', object)
        self.had_room = np.ones(count, bool)
        self._was_stopped = np.zeros(count, bool)
        self._blind_m = np.zeros(count)
        self._blind_s = np.zeros(count)
        self._total_m = np.zeros(count)
        self._push_began_at = np.zeros(count)
        self._pushed_at = np.full(count, -np.inf)
        self._longest_push_s = np.zeros(count)

    def note_drive(self, simulation: Simulation, now: float, moved_m: Array) -> None:
        """Add one tick's driving, for the robots that have a fault."""
        controller = simulation.controller
        period = 1 / simulation.scenario.settings.rate
        is_struck = self.kind != 'healthy'
        is_blind = is_struck & ~self._was_stopped
        is_driven = norm(controller.driver.wanted) > 0
        self._total_m += moved_m * is_struck
        self._blind_m += moved_m * is_blind
        self._blind_s += period * (is_blind & is_driven)
        self._was_stopped |= is_struck & ~controller.estimate.sound & (now > 1) & (moved_m == 0)

    def note_pushes(self, now: float, pushing: Array) -> None:
        """Take note of the robots that push against something."""
        begins = pushing & (now - self._pushed_at > PAUSE)
        self._push_began_at[begins] = now
        self._pushed_at[pushing] = now
        push_s = (now - self._push_began_at) * pushing
        self._longest_push_s = np.maximum(self._longest_push_s, push_s)

    def sum_up(self) -> Outcome:
        """Return what the run came to."""
        kind = self.kind
        struck = np.flatnonzero(kind != 'healthy')
        touched = np.flatnonzero(np.isfinite(self._pushed_at))
        return Outcome(
            blind=[(kind[r], self._blind_m[r], self._blind_s[r], self._total_m[r]) for r in struck],
            touches=[(kind[r], bool(self.had_room[r])) for r in touched],
            longest_push=float(self._longest_push_s.max()),
        )


def run(seed: int, scanners: bool = False) -> Outcome:
    """Play one run with faults.

    A robot had room to stop if all was a body's length away when its fault began.
    """
    scenario, strikes = draw_run(seed, scanners)
    boxes = [strike for strike in strikes if strike.kind in SCAN_KINDS]
    reboots = [strike for strike in strikes if strike.kind == 'reboot at dock']
    simulation = Simulation(scenario, lambda: Planner(RoughRepair.configure))
    robots = simulation.robots
    tally = Tally(len(robots.fleet))
    last = robots.poses[:, :2].copy()
    for now in simulation.play(recorded=False):
        way = robots.poses[:, :2] - last
        tally.note_drive(simulation, now, norm(way))
        tally.note_pushes(now, robots.pushing)
        for strike in [strike for strike in strikes if strike.at <= now + 1e-6]:
            robot = strike.robots[0]
            needs_obstacle = strike.kind == 'unseen obstacle'
            if needs_obstacle and not _put_obstacle(simulation, robot, way[robot]):
                continue  # It is tried again at the next tick.
            strikes.remove(strike)
            has_room = measure_room(simulation) > 2 * robots.fleet.radius
            tally.kind[strike.robots] = strike.kind
            tally.had_room[strike.robots] = has_room[strike.robots]
        for strike in [strike for strike in boxes if now >= strike.at]:
            if _put_box(simulation, strike.robots[0], way):
                boxes.remove(strike)
        for strike in [strike for strike in reboots if now >= strike.at + REBOOT_TIME * 3 / 4]:
            reboots.remove(strike)
            _carry_to_dock(simulation, strike.robots[0])
        if robots.site.present and not scanners:  # No robot can stop for what it cannot know of.
            tally.had_room &= ~robots.pushing | (measure_room(simulation) < 0.05)
        last = robots.poses[:, :2].copy()
    return tally.sum_up()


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


def _put_box(simulation: Simulation, robot: int, ways: Array) -> bool:
    """Put a box ahead of a moving robot, a body's length beyond where each robot could stop."""
    robots = simulation.robots
    fleet = robots.fleet
    if not ways[robot].any():
        return False
    room = 3 * fleet.radius + norm(ways) / fleet.period * fleet.horizon
    centre = robots.poses[robot, :2] + (room[robot] + BOX_SIDE * 0.75) * unit(ways[robot])
    box = shapely.Point(centre).buffer(BOX_SIDE / 2, cap_style='square')
    if (shapely.distance(box, shapely.points(robots.poses[:, :2])) < room).any():
        return False
    robots.site.add(Unmapped(box, 0, NEVER))
    return True


def _carry_to_dock(simulation: Simulation, robot: int) -> None:
    """Put a robot back where it started, unless another robot, or a box, is within a metre."""
    robots = simulation.robots
    dock = simulation.scenario.poses[robot]
    others = np.delete(robots.poses[:, :2], robot, axis=0)
    boxes = [box.area.distance(shapely.Point(dock[:2])) for box in robots.site.present]
    if min([*norm(others - dock[:2]), *boxes]) > 1:
        robots.poses[robot] = dock


def run_healthy(seed: int) -> list[str]:
    """Play one healthy run, and return its alarms and contacts.

    Every other one has AMCL. Every fifth has scanners, with habits that are no faults.
    """
    rng = np.random.default_rng([seed, 4])
    count = int(rng.integers(5, 9))
    robots = {'count': count, 'start': 'parked', 'drive': 'differential'}
    flaws = ROUGH | (AMCL if seed % 2 else {}) | ({'pose_noise': 0} if seed % 4 == 3 else {})
    events = []
    if seed % 5 == 4:
        flaws |= LIDAR
        habits = {'uneven_beams': True, 'no_return': 'zero', 'speckle': 1}
        events = [{'at': 0, 'faults': {f'robot_{i}': habits for i in range(count)}}]
    scenario = load(
        make_flat(rng),
        robots=robots | {'max_speed': rng.uniform(0.2, 0.6)},
        simulator=flaws,
        safety_margin=AMCL_MARGIN if seed % 2 else 0.01,
        duration=HEALTHY_SECONDS,
        seed=seed,
        events=events,
    )
    simulation = Simulation(scenario)
    alarms = set()
    for _ in simulation.play(recorded=False):
        alarms |= set(simulation.controller.estimate.fault.tolist())
    # Six poses lost in a row are a stale pose, and rightly so; and likewise for scans.
    alarms -= {Fault.NONE, Fault.NO_POSE, Fault.STALE, Fault.NO_SCAN}
    return [Fault(alarm).name for alarm in alarms] + ['contact'] * simulation.robots.contacts


def print_faults(seeds: range, outcomes: list[Outcome]) -> bool:
    """Print a row for each kind of fault. Return whether any run broke a promise."""
    blind = defaultdict(list)
    touches = defaultdict(list)
    for outcome in outcomes:
        for kind, *figures in outcome.blind:
            blind[kind].append(figures)
        for kind, had_room in outcome.touches:
            touches[kind].append(had_room)
    print_header(
        *('Fault', 'Robots', 'Driven until stopped (m)', 'Seconds of that'),
        *('Driven in all (m)', 'Touched with no room', 'With room'),
    )
    for kind in [kind for kind in KINDS + FURTHER_KINDS if kind in blind] + ['healthy']:
        columns = np.percentile(blind[kind], [50, 95], axis=0).T if blind[kind] else np.empty(0)
        cells = [f'{usual:.2f} / {high:.2f}' for usual, high in columns] or [''] * 3
        print_row(kind, len(blind[kind]) or '', *cells, *map(touches[kind].count, (False, True)))
    runs = list(zip(seeds, outcomes, strict=True))
    touched = [seed for seed, outcome in runs if any(had_room for _, had_room in outcome.touches)]
    pushed = [seed for seed, outcome in runs if outcome.longest_push > 2]
    longest = max(outcome.longest_push for outcome in outcomes)
    print(f'{len(seeds)} runs; the longest push took {longest:.1f} s')
    print(f'touches with room in: {touched or "none"}; pushes over 2 s in: {pushed or "none"}')
    return bool(touched or pushed)


def main() -> int:
    """Run many seeds of both kinds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--runs', type=int, default=1000, help='with faults, and no scanners')
    parser.add_argument('--scanning', type=int, default=1000, help='with faults and scanners')
    parser.add_argument('--healthy', type=int, default=200)
    parser.add_argument('--first', type=int, default=0, help='the first seed')
    parser.add_argument('--processes', type=int)
    arguments = parser.parse_args()
    healthy = range(arguments.first, arguments.first + arguments.healthy)
    failed = False
    with Pool(arguments.processes) as pool:
        for scanners, count in ((False, arguments.runs), (True, arguments.scanning)):
            if seeds := range(arguments.first, arguments.first + count):
                failed |= print_faults(seeds, pool.map(partial(run, scanners=scanners), seeds, 1))
        found = zip(healthy, pool.map(run_healthy, healthy, 1), strict=True)
    alarms = {seed: alarms for seed, alarms in found if alarms}
    print(f'{len(healthy)} healthy runs; alarms or contacts in: {alarms or "none"}')
    return failed or bool(alarms)


if __name__ == '__main__':
    sys.exit(main())
