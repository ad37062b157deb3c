"""Simulated robots: kinematics, imperfect sensing, failures, and a count of contacts."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, cap, norm, rotate, wrap
from wcl_ros.fleet import Fleet
from wcl_ros.settings import Checked, setting
from wcl_ros.world.floor import Floor

TOUCH = 1e-3  # metres of overlap that count as a contact


@dataclass(frozen=True, kw_only=True)
class Imperfections(Checked):
    """How the simulated robots fall short of ideal ones."""

    pose_noise: float = setting(0.0, 'Standard deviation of x and of y.', 'm', (0, 1))
    yaw_noise: float = setting(0.0, 'Standard deviation of the yaw.', 'rad', (0, 1))
    latency: float = setting(0.0, 'Age of a pose when it arrives.', 's', (0, 5))
    dropout: float = setting(0.0, 'Share of poses, and of commands, that are lost.', '', (0, 1))
    slip: float = setting(0.0, 'Largest share of its motion that a robot loses.', '', (0, 1))
    command_timeout: float = setting(0.5, 'A robot with no newer command stops.', 's', (0.01, 60))


class SimulatedRobots:
    """Discs that do as they are told, within their limits. Nothing keeps them from colliding.

    Attributes:
        poses: The true x, y and yaw.
        active: Which robots have not failed.
        contacts: How often a robot has come to touch a wall or another robot.
    """

    def __init__(
        self, fleet: Fleet, poses: Array, floor: Floor, flaws: Imperfections, seed: int
    ) -> None:
        self.fleet, self.poses, self.floor, self.flaws = fleet, poses.copy(), floor, flaws
        self.time = 0.0
        self.active = np.ones(len(fleet), bool)
        self.contacts, self.least_separation, self.least_clearance = 0, np.inf, np.inf
        self._rng = np.random.default_rng([seed, 1])
        self._commands, self._twist = np.zeros((2, len(fleet), 3))
        self._commanded_at = np.full(len(fleet), -np.inf)
        self._grip = 1 - flaws.slip * self._rng.random((len(fleet), 3))
        self._history = deque([(0.0, self.poses.copy())])
        self._touching = self._find_contacts()

    def command(self, robots: Array, commands: Array) -> None:
        """Send commands to some robots. One that is not finite is ignored."""
        heard = (self._rng.random(len(robots)) >= self.flaws.dropout) & np.isfinite(commands).all(1)
        self._commands[robots[heard]], self._commanded_at[robots[heard]] = (
            commands[heard],
            self.time,
        )

    def sense(self) -> tuple[Array, Array]:
        """Return the poses as they arrive now, and which of them do arrive."""
        then, history = self.time - self.flaws.latency, self._history
        while len(history) > 1 and history[1][0] <= then + 1e-9:
            history.popleft()
        start, poses = history[0]
        if len(history) > 1 and then > start:
            end, later = history[1]
            poses = poses + (later - poses) * (then - start) / (end - start)
        spread = [self.flaws.pose_noise, self.flaws.pose_noise, self.flaws.yaw_noise]
        poses = poses + self._rng.normal(size=poses.shape) * spread
        poses[:, 2] = wrap(poses[:, 2])
        return poses, self.active & (self._rng.random(len(poses)) >= self.flaws.dropout)

    def advance(self, period: float) -> None:
        """Integrate the commands over a period."""
        fleet, twist = self.fleet, self._twist
        live = self.time - self._commanded_at <= self.flaws.command_timeout
        goal = self._commands * live[:, None]
        goal[fleet.differential, 1] = 0
        linear = cap(goal[:, :2], fleet.max_speed) - twist[:, :2]
        twist[:, :2] += cap(linear, fleet.max_acceleration * period)
        turn = np.clip(goal[:, 2], -fleet.max_turn_rate, fleet.max_turn_rate) - twist[:, 2]
        twist[:, 2] += np.sign(turn) * np.minimum(abs(turn), fleet.max_turn_acceleration * period)
        twist[~self.active] = 0
        motion = twist * self._grip[:, [0, 0, 2]] * period
        course = np.where(fleet.world_frame, 0, self.poses[:, 2] + motion[:, 2] / 2)
        self.poses += np.c_[rotate(motion[:, :2], course), motion[:, 2]]
        self.time += period
        self._history.append((self.time, self.poses.copy()))
        touching = self._find_contacts()
        self.contacts += len(touching - self._touching)
        self._touching = touching

    def _find_contacts(self) -> set[tuple[int, int]]:
        """Return the pairs that touch; a robot paired with itself touches a wall."""
        positions, radius = self.poses[:, :2], self.fleet.radius
        tree = cKDTree(positions)
        self.least_separation = min(self.least_separation, tree.query(positions, [2])[0].min())
        a, b = tree.query_pairs(2 * radius.max(), output_type='ndarray').T
        overlap = norm(positions[a] - positions[b]) < radius[a] + radius[b] - TOUCH
        clearance = self.floor.clearance(positions, max(self.least_clearance, radius.max()))
        self.least_clearance = min(self.least_clearance, clearance.min())
        at_wall = np.flatnonzero(clearance < radius - TOUCH)
        return set(zip(np.r_[a[overlap], at_wall], np.r_[b[overlap], at_wall], strict=True))
