"""Simulated robots: solid discs with kinematics and faults, and a count of their contacts."""

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, cap, norm, rotate
from wcl_ros.fleet import Fleet
from wcl_ros.sim.faults import Faults
from wcl_ros.sim.imperfections import Imperfections
from wcl_ros.sim.pose_feed import PoseFeed, Reports
from wcl_ros.world.floor import Floor

TOUCH = 1e-3  # metres of overlap that count as a contact

Contacts = dict[tuple[int, int], float]  # for two robots, their overlap; for one twice, a wall's


class SimulatedRobots:
    """Discs that do as they are told, within their limits, until they run into something.

    Attributes:
        poses: (n, 3) the true x, y and yaw.
        active: (n,) which robots have not failed.
        pushing: (n,) which were driven into something at the last step.
        contacts: How often a robot has come to touch something.
    """

    def __init__(
        self, fleet: Fleet, poses: Array, floor: Floor, flaws: Imperfections, seed: int
    ) -> None:
        self.fleet, self.poses, self.floor, self.flaws = fleet, poses.copy(), floor, flaws
        self.time = 0.0
        self.active, self.pushing = np.ones(len(fleet), bool), np.zeros(len(fleet), bool)
        self.faults = Faults.blank(len(fleet))
        self.contacts, self.least_separation, self.least_clearance = 0, np.inf, np.inf
        self._rng = np.random.default_rng([seed, 1])
        self._commands, self._twist = np.zeros((2, len(fleet), 3))
        self._commanded_at = np.full(len(fleet), -np.inf)
        self._grip = 1 - flaws.slip * self._rng.random((len(fleet), 3))
        self.feed = PoseFeed(self.poses, flaws, self._rng)
        self._touching = self._find_contacts(self.poses[:, :2])

    def command(self, robots: Array, commands: Array) -> None:
        """Send commands to some robots. One that is not finite is ignored."""
        heard = (self._rng.random(len(robots)) >= self.flaws.dropout) & np.isfinite(commands).all(1)
        self._commands[robots[heard]] = commands[heard]
        self._commanded_at[robots[heard]] = self.time

    def sense(self) -> Reports:
        """Return the poses as they arrive now."""
        return self.feed.report(self.active, self.faults)

    def advance(self, period: float) -> None:
        """Integrate the commands over a period."""
        motion = self._accelerate(period) * self._grip[:, [0, 0, 2]] * period
        world_frame = self.fleet.world_frame ^ self.faults.other_command_frame
        course = np.where(
            world_frame & ~self.fleet.differential, 0, self.poses[:, 2] + motion[:, 2] / 2
        )
        way = rotate(motion[:, :2], course)
        self._collide(way)
        self.poses += np.c_[way * ~self.pushing[:, None], motion[:, 2]]
        self._twist[self.pushing, :2] = 0
        self.time += period
        self.feed.record(self.time, self.poses)

    def _accelerate(self, period: float) -> Array:
        fleet, twist, faults = self.fleet, self._twist, self.faults
        live = self.time - self._commanded_at <= self.flaws.command_timeout
        goal = self._commands * live[:, None]
        goal[fleet.differential, 1] = 0
        goal[norm(goal[:, :2]) < faults.deadband, :2] = 0
        goal[abs(goal[:, 2]) < faults.turn_deadband, 2] = 0
        linear = cap(goal[:, :2], fleet.max_speed) - twist[:, :2]
        twist[:, :2] += cap(linear, fleet.max_acceleration * period)
        turn = np.clip(goal[:, 2], -fleet.max_turn_rate, fleet.max_turn_rate) - twist[:, 2]
        twist[:, 2] += np.sign(turn) * np.minimum(abs(turn), fleet.max_turn_acceleration * period)
        twist[~self.active | faults.inhibited] = 0
        return twist

    def _collide(self, way: Array) -> None:
        """Count the contacts that these moves would make, and mark the robots that they stop."""
        here = self.poses[:, :2]
        contacts = self._find_contacts(here + way)
        self.contacts += len(contacts.keys() - self._touching.keys())
        self._touching, self.pushing[:] = contacts, False
        before = self._find_contacts(here) if contacts else {}
        for (a, b), overlap in contacts.items():
            if overlap > before.get((a, b), 0):
                for robot, other in ((a, b), (b, a)):
                    self.pushing[robot] |= a == b or way[robot] @ (here[other] - here[robot]) > 0

    def _find_contacts(self, positions: Array) -> Contacts:
        radius, tree = self.fleet.radius, cKDTree(positions)
        self.least_separation = min(self.least_separation, tree.query(positions, [2])[0].min())
        a, b = tree.query_pairs(2 * radius.max(), output_type='ndarray').T
        clearance = self.floor.clearance(positions, max(self.least_clearance, radius.max()))
        self.least_clearance = min(self.least_clearance, clearance.min())
        overlap = np.r_[
            radius[a] + radius[b] - norm(positions[a] - positions[b]), radius - clearance
        ]
        pairs = np.r_[np.c_[a, b], np.arange(len(radius))[:, None].repeat(2, axis=1)]
        touch = overlap > TOUCH
        return dict(zip(map(tuple, pairs[touch].tolist()), overlap[touch], strict=True))
