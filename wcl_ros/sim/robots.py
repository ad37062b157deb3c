"""Simulated robots: solid discs with kinematics and faults, and a count of their contacts."""

import numpy as np

from wcl_ros.arrays import Array, cap, index_points, norm, rotate
from wcl_ros.fleet import Fleet
from wcl_ros.sensing.scan import Scan
from wcl_ros.sim.batteries import Batteries
from wcl_ros.sim.faults import Faults
from wcl_ros.sim.imperfections import Imperfections
from wcl_ros.sim.lidar import Lidars
from wcl_ros.sim.pose_feed import PoseFeed, Reports
from wcl_ros.sim.scan_drivers import ScanDrivers
from wcl_ros.sim.site import PERSON_RADIUS, Site

TOUCH = 1e-3  # An overlap of more than this many metres counts as a contact.

# This gives the metres by which two discs overlap, by their numbers in `list_discs`, lower first.
# A robot that overlaps a wall is paired with itself.
Contacts = dict[tuple[int, int], float]


class SimulatedRobots:
    """Discs that do as they are told, within their limits, until they run into something.

    Attributes:
        poses: (n, 3) the true x, y and yaw.
        active: (n,) which robots have not failed, nor run flat.
        pushing: (n,) which were driven into something at the last step.
        scanning: (n,) which have a scanner.
        contacts: How often a robot has come to touch something.
        least_separation: The least distance that there has been between two robots' centres.
        least_clearance: The least distance that there has been from a robot's centre to a wall.
    """

    def __init__(
        self, fleet: Fleet, poses: Array, site: Site, flaws: Imperfections, seed: int
    ) -> None:
        self.fleet = fleet
        self.poses = poses.copy()
        self.site = site
        self.flaws = flaws
        self.time = 0.0
        self.active = np.ones(len(fleet), bool)
        self.pushing = np.zeros(len(fleet), bool)
        self.faults = Faults.blank(len(fleet))
        self.batteries = Batteries(fleet, flaws)
        self.contacts = 0
        self.least_separation = np.inf
        self.least_clearance = np.inf
        self._rng = np.random.default_rng([seed, 1])
        self._commands = np.zeros((len(fleet), 3))
        self._twist = np.zeros((len(fleet), 3))
        self._commanded_at = np.full(len(fleet), -np.inf)
        self._grip = 1 - flaws.slip * self._rng.random((len(fleet), 3))
        self.feed = PoseFeed(self.poses, flaws, self._rng)
        self.scanning = ~fleet.takes_goals & (flaws.lidar_range > 0)
        self._lidars = Lidars(flaws, self._rng)
        self._scan_drivers = ScanDrivers(self._rng)
        site.furnish(0, self.poses[:, :2], fleet.radius)
        self._touching = self._find_contacts(self.poses[:, :2])

    @property
    def speed(self) -> Array:
        """(n,) m/s, how fast each robot drives."""
        return norm(self._twist[:, :2])

    def command(self, robots: Array, commands: Array) -> None:
        """Send commands to some robots. One that is not finite is ignored."""
        delivered = self._rng.random(len(robots)) >= self.flaws.dropout
        heard = delivered & np.isfinite(commands).all(axis=1)
        self._commands[robots[heard]] = commands[heard]
        self._commanded_at[robots[heard]] = self.time

    def sense(self) -> Reports:
        """Return the poses as they arrive now."""
        return self.feed.report(self.active, self.faults)

    def scan(self) -> dict[str, list[Scan]]:
        """Return the scans that arrive now."""
        if not self.scanning.any():
            return {}
        robots = np.flatnonzero(self.scanning & self.active & ~self.faults.scanner_dead)
        scans = self._lidars.scan(self.time, robots, self.poses, self.site.floor, self.list_discs())
        return {
            self.fleet.names[robot]: self._scan_drivers.publish(robot, scan, self.faults)
            for robot, scan in scans.items()
        }

    def list_discs(self) -> Array:
        """Return the x, y and radius of each robot, and then of each person."""
        radii = np.r_[self.fleet.radius, np.full(len(self.site.people), PERSON_RADIUS)]
        return np.c_[np.r_[self.poses[:, :2], self.site.people], radii]

    def advance(self, period: float) -> None:
        """Integrate the commands over a period."""
        # A robot slips as much sideways as forwards.
        motion = self._accelerate(period) * self._grip[:, [0, 0, 2]] * period
        world_frame = self.fleet.world_frame ^ self.faults.other_command_frame
        # A motion in the body frame is turned by the yaw that the robot has halfway through it.
        halfway_yaw = self.poses[:, 2] + motion[:, 2] / 2
        frame_yaw = np.where(world_frame & ~self.fleet.differential, 0, halfway_yaw)
        way = rotate(motion[:, :2], frame_yaw)
        self._collide(way)
        self.poses += np.c_[way * ~self.pushing[:, None], motion[:, 2]]
        self._twist[self.pushing, :2] = 0
        self.time += period
        self.batteries.advance(period, self.poses[:, :2], self.speed)
        self.active &= self.batteries.charge > 0
        self.feed.record(self.time, self.poses)
        # Nothing appears so near to a robot that its scanner could not save it.
        stopping = self.speed * self.fleet.horizon * self.scanning
        self.site.furnish(self.time, self.poses[:, :2], self.fleet.radius + stopping)
        self.site.walk(period, self.poses[:, :2], self.fleet.radius)

    def _accelerate(self, period: float) -> Array:
        """Bring the (n, 3) twists as near to the commands as the robots can, and return them."""
        fleet = self.fleet
        twist = self._twist
        faults = self.faults
        is_fresh = self.time - self._commanded_at <= self.flaws.command_timeout
        wanted = self._commands * is_fresh[:, None]
        wanted[fleet.differential, 1] = 0
        wanted[norm(wanted[:, :2]) < faults.deadband, :2] = 0
        wanted[abs(wanted[:, 2]) < faults.turn_deadband, 2] = 0
        self._clip_wheels(wanted)
        velocity_change = cap(wanted[:, :2], fleet.max_speed) - twist[:, :2]
        twist[:, :2] += cap(velocity_change, fleet.max_acceleration * period)
        turn_change = np.clip(wanted[:, 2], -fleet.max_turn_rate, fleet.max_turn_rate) - twist[:, 2]
        most_turn_change = fleet.max_turn_acceleration * period
        twist[:, 2] += np.sign(turn_change) * np.minimum(abs(turn_change), most_turn_change)
        twist[~self.active | faults.inhibited] = 0
        return twist

    def _clip_wheels(self, twist: Array) -> None:
        """Limit each wheel by itself, as a TurtleBot3's firmware does."""
        robots = self.fleet.wheel_separation > 0
        separation = self.fleet.wheel_separation[robots]
        most = self.fleet.max_speed[robots]
        left = np.clip(twist[robots, 0] - twist[robots, 2] * separation / 2, -most, most)
        right = np.clip(twist[robots, 0] + twist[robots, 2] * separation / 2, -most, most)
        twist[robots, 0] = (left + right) / 2
        twist[robots, 2] = (right - left) / separation

    def _collide(self, way: Array) -> None:
        """Count the contacts that these moves would make, and mark the robots that they stop."""
        here = self.poses[:, :2]
        contacts = self._find_contacts(here + way)
        self.contacts += len(contacts.keys() - self._touching.keys())
        self._touching = contacts
        self.pushing[:] = False
        before = self._find_contacts(here) if contacts else {}
        centres = self.list_discs()[:, :2]
        for (a, b), overlap in contacts.items():
            if overlap <= before.get((a, b), 0):
                continue
            if a == b:  # The robot drives deeper into a wall.
                self.pushing[a] = True
                continue
            # Of two discs, each robot that moves towards the other is stopped. `b` may be a person.
            self.pushing[a] |= way[a] @ (centres[b] - here[a]) > 0
            if b < len(self.fleet):
                self.pushing[b] |= way[b] @ (centres[a] - here[b]) > 0

    def _find_contacts(self, positions: Array) -> Contacts:
        """Return the contacts of robots at these positions, and note the least distances."""
        radius = self.fleet.radius
        discs = self.list_discs()
        discs[: len(positions), :2] = positions
        tree = index_points(positions)
        # The point nearest to a robot is itself, so its neighbour is the second nearest.
        apart = tree.query(positions, [2], distance_upper_bound=self.least_separation)[0]
        self.least_separation = min(self.least_separation, apart.min())
        clearance = self.site.floor.clearance(positions, max(self.least_clearance, radius.max()))
        self.least_clearance = min(self.least_clearance, clearance.min())

        if len(self.site.people):
            tree = index_points(discs[:, :2])
        disc_pairs = tree.query_pairs(2 * discs[:, 2].max(), output_type='ndarray')
        disc_pairs = disc_pairs[disc_pairs[:, 0] < len(positions)]  # Two people make no contact.
        a, b = discs[disc_pairs.T]
        disc_overlap = a[:, 2] + b[:, 2] - norm(a[:, :2] - b[:, :2])
        wall_pairs = np.arange(len(radius))[:, None].repeat(2, axis=1)
        wall_overlap = radius - clearance

        pairs = np.r_[disc_pairs, wall_pairs]
        overlap = np.r_[disc_overlap, wall_overlap]
        touch = overlap > TOUCH
        return dict(zip(map(tuple, pairs[touch].tolist()), overlap[touch], strict=True))
