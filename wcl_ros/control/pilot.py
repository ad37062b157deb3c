"""Following routes: the velocity that each robot would like, and whether it has arrived."""

import numpy as np

from wcl_ros.arrays import Array, dot, heading, norm, unit
from wcl_ros.control.fleet import Fleet
from wcl_ros.control.plan import Plan

ARRIVED = 0.03  # metres, plus the noise
DISPLACED = 0.15  # metres more, and it sets off again; plus a multiple of the noise
LOOKAHEAD = 7.0  # robot radii, at most
STUCK_TIME = 3.0  # seconds, plus the time to turn round

ROW = np.dtype([
    ('route', object),
    ('flow', float, 2),
    ('progress', float),  # along the route, of the point that the robot heads for
    ('left', float),  # metres to its goal
    ('resting', bool),
    ('clock', float),  # seconds of driving since the last check for being stuck
    ('covered', float, 2),  # the way commanded in that time
    ('troubled', bool),
    ('dodge', float, 2),  # a direction to back off in
    ('dodge_time', float),
])  # fmt: skip
BLANK = np.array((None, (0, 0), 0, 0, False, 0, (0, 0), False, (0, 0), 0), ROW)


class Pilot:
    """Pure pursuit, with a lookahead that never reaches through a wall."""

    def __init__(self, fleet: Fleet, seed: int) -> None:
        self.fleet = fleet
        self.rows = np.full(len(fleet), BLANK)
        self._rng = np.random.default_rng(seed)
        self._lay_out()

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.rows, self.fleet = fleet.carry_over(self.fleet, self.rows, BLANK), fleet
        self._lay_out()

    def accept(self, plan: Plan, positions: Array) -> None:
        """Take on new routes. A robot at rest stays so if its goal is the same."""
        rows, index = self.rows, self.fleet.index
        routes, resting, flow = rows['route'], rows['resting'], rows['flow']
        rerouted = [name for name in plan.routes if name in index]
        for name in rerouted:
            robot, route = index[name], plan.routes[name]
            resting[robot] &= routes[robot] is not None and (routes[robot][-1] == route[-1]).all()
            routes[robot] = route
        flow[:] = 0
        for name in plan.flow.keys() & index.keys():
            flow[index[name]], routes[index[name]] = plan.flow[name], None
        if rerouted or plan.flow:
            self._lay_out()
            robots = np.array([index[name] for name in rerouted], int)
            # The robot has driven on while the route was made.
            driven = norm(positions[robots] - self._locate(np.zeros(len(rows)))[robots])
            rows['progress'][robots], rows['troubled'][robots] = np.nan_to_num(driven), False

    def has_orders(self) -> Array:
        """Tell which robots the plan counts on."""
        return self._routed | self.rows['flow'].any(axis=1)

    def forget(self, robots: Array) -> None:
        """Drop the routes of some robots, given as a mask."""
        if (self.has_orders() & robots).any():
            self.rows[robots] = BLANK
            self._lay_out()

    def steer(self, positions: Array, play: Array, noise: Array, horizon: Array) -> Array:
        """Return the wanted velocities, given how much `play` each robot has beside the walls."""
        rows, routed = self.rows, self._routed & np.isfinite(positions[:, 0])
        radius = self.fleet.radius
        lookahead = np.clip(1.2 * play, radius, LOOKAHEAD * radius)
        for _ in range(2):
            ahead = norm(self._locate(rows['progress']) - positions)
            advance = np.where(routed, lookahead - ahead, 0).clip(0)
            rows['progress'] = np.minimum(rows['progress'] + advance, self._length)
        towards = np.where(routed[:, None], self._locate(rows['progress']) - positions, 0)
        left = rows['left'] = norm(towards) + self._length - rows['progress']

        rows['resting'] &= left < DISPLACED + ARRIVED + 4 * noise
        rows['resting'] |= routed & (left < ARRIVED + noise)
        astray = norm(towards) > 2 * LOOKAHEAD * radius + self.fleet.max_speed * horizon
        rows['troubled'] = (rows['troubled'] | astray) & ~rows['resting']
        speed = np.minimum(self.fleet.max_speed, np.maximum(left, 2 * ARRIVED) / (1.3 * horizon))
        direction = np.where(rows['dodge_time'][:, None] > 0, rows['dodge'], unit(towards))
        wanted = direction * np.where(routed & ~rows['resting'] & ~astray, speed, 0)[:, None]
        flow = unit(rows['flow']) * (norm(rows['flow']).clip(0, 1) * self.fleet.max_speed)[:, None]
        return wanted + flow

    def watch(self, wanted: Array, polite: Array, velocity: Array, period: float) -> None:
        """Notice robots that the safety filter holds up, and have them back off at random.

        A robot whose `polite` velocity is slow is waiting its turn, and has more patience.
        """
        rows, fleet = self.rows, self.fleet
        driving = self._routed & (norm(wanted) > 0) & (rows['dodge_time'] <= 0)
        queueing = dot(polite, wanted) < dot(wanted, wanted) / 2
        rows['dodge_time'] = (rows['dodge_time'] - period).clip(0)
        rows['clock'] = np.where(driving, rows['clock'] + period * np.where(queueing, 0.3, 1), 0)
        rows['covered'] = np.where(driving[:, None], rows['covered'] + velocity * period, 0)
        turning = np.pi / fleet.max_turn_rate * fleet.differential
        due = rows['clock'] > STUCK_TIME + turning
        stuck = due & (norm(rows['covered']) < 0.1 * STUCK_TIME * norm(wanted))
        rows['clock'][due], rows['covered'][due] = 0, 0
        rows['troubled'][due] = stuck[due]
        dodging = np.flatnonzero(stuck & (self._rng.random(len(rows)) < 0.5))
        angle = self._rng.uniform(0, 2 * np.pi, len(dodging))
        rows['dodge'][dodging] = unit(heading(angle) - 0.8 * unit(wanted[dodging]))
        rows['dodge_time'][dodging] = turning[dodging] + self._rng.uniform(0.5, 2, len(dodging))

    def _lay_out(self) -> None:
        """Put all routes end to end, so that one interpolation serves the whole fleet."""
        self._routed = np.array([route is not None for route in self.rows['route']], bool)
        routes = [np.zeros((2, 2)) if route is None else route for route in self.rows['route']]
        self._points = np.concatenate([np.zeros((1, 2)), *routes])
        last = np.cumsum([len(route) for route in routes], dtype=int)
        first = np.r_[0, last][:-1] + 1
        legs = np.r_[0, norm(np.diff(self._points, axis=0)) + 1e-9]
        legs[first] = 1
        self._milestones = np.cumsum(legs)
        self._start = self._milestones[first]
        self._length = self._milestones[last] - self._start

    def _locate(self, progress: Array) -> Array:
        at = self._start + np.minimum(progress, self._length)
        return np.stack([np.interp(at, self._milestones, axis) for axis in self._points.T], axis=1)
