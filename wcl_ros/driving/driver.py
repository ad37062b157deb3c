"""One tick of driving: follow the routes, queue, keep safe, and stay within the drive's limits."""

from functools import partial

import numpy as np

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.driving import kinematics
from wcl_ros.driving.berth import keep_berth
from wcl_ros.driving.deadband import Pulses
from wcl_ros.driving.follower import LOOKAHEAD_RADII, RouteFollower
from wcl_ros.driving.outages import Outages
from wcl_ros.driving.probing import PROBE_RATE, Probes
from wcl_ros.driving.queueing import give_way
from wcl_ros.driving.safety import SafetyFilter
from wcl_ros.fleet import Fleet, Motion
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.surroundings import Surroundings
from wcl_ros.world.floor import Floor

# A robot that has yet to show that it tells left from right drives at least this many radians off
# its x axis. Mirrored, that is an error of direction well above any that is tolerated.
VEER_ANGLE = 0.5


class Driver:
    """Turns the plan into motion.

    Attributes:
        wanted: (n, 2) m/s, what the plan asked for at the last tick.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.follower = RouteFollower(fleet)
        self.wanted: Array = np.zeros((len(fleet), 2))
        self._fleet = fleet
        self._motion = Motion.blank(len(fleet))
        self._pulses = Pulses.blank(len(fleet))
        self._probes = Probes.blank(len(fleet))
        self._outages = Outages.blank(len(fleet))

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.follower.set_fleet(fleet)
        # As part of a record, the wanted velocities are carried over like all the rest.
        wanted = Motion(self.wanted, self._motion.turn_rate)
        self.wanted = wanted.carry_over(self._fleet, fleet).velocity
        self._pulses = self._pulses.carry_over(self._fleet, fleet)
        self._probes = self._probes.carry_over(self._fleet, fleet)
        self._outages = self._outages.carry_over(self._fleet, fleet)
        self._motion = self._motion.carry_over(self._fleet, fleet)
        self._fleet = fleet

    def stop(self) -> Motion:
        """Return no motion, and want none."""
        self.wanted = np.zeros((len(self._fleet), 2))
        return self._stand()

    def drive(
        self, floor: Floor, estimate: Estimate, seen: Surroundings, navigating: Array, enabled: bool
    ) -> Motion:
        """Return the motion for this tick. If not `enabled` it is none, whatever is wanted.

        The robots that are `navigating` move by themselves, and the others leave them room.
        """
        fleet = self._fleet
        self._outages.observe(fleet, estimate)
        self.wanted = self._follow_plan(floor, estimate)
        if not enabled:
            return self._stand()
        deadband = self._pulses.find_deadband(fleet, self._motion, estimate.lagging)
        if self.wanted.any():
            motion = self._move(floor, estimate, seen, navigating, deadband[:, 0])
        else:
            motion = self._stand()
        motion = self._pulses.modulate(motion, deadband)
        motion = self._add_turns_on_the_spot(motion, estimate)
        return kinematics.limit_wheels(fleet, motion)

    def _follow_plan(self, floor: Floor, estimate: Estimate) -> Array:
        """Return the velocities that the plan asks of the sound robots that take velocities."""
        fleet = self._fleet
        driven = estimate.sound & ~fleet.takes_goals
        positions = np.where(driven[:, None], estimate.position, np.nan)
        radii = fleet.radius + estimate.margin
        most_useful_clearance = (1 + LOOKAHEAD_RADII) * radii.max(initial=0)
        clearance = np.zeros(len(fleet))
        clearance[driven] = floor.clearance(positions[driven], most_useful_clearance)
        wanted = self.follower.steer(positions, clearance - radii, estimate.noise)
        return wanted * driven[:, None]

    def _add_turns_on_the_spot(self, motion: Motion, estimate: Estimate) -> Motion:
        """Turn the robots that are probed, and those whose scanners must look round."""
        fleet = self._fleet
        turn_rate = motion.turn_rate + self._probes.turn(fleet, estimate.probed)
        looking = estimate.looking & (self.wanted.any(axis=1) | ~estimate.sound)
        looking_rate = np.minimum(PROBE_RATE, fleet.max_turn_rate)
        return Motion(motion.velocity, np.where(looking, looking_rate, turn_rate))

    def _move(
        self,
        floor: Floor,
        estimate: Estimate,
        seen: Surroundings,
        navigating: Array,
        least_speed: Array,
    ) -> Motion:
        """Return the motion that is left of the wanted one after queueing and the safety filter."""
        fleet = self._fleet
        moving = norm(self.wanted) > 0
        speed = np.minimum(norm(self.wanted), estimate.top_speed)
        speed = np.maximum(speed, least_speed * (speed > 0))
        wanted = unit(self.wanted) * speed[:, None]
        veering = estimate.may_be_mirrored & ~fleet.world_frame & np.isnan(estimate.course)
        wanted = _veer(wanted, estimate.yaw, veering)
        # A navigating robot does not keep to our filter, so its disc grows by a part of its way.
        discs = estimate.disc.copy()
        discs[:, 2] += navigating * fleet.max_speed * fleet.horizon / 2
        queued = give_way(wanted, self._motion.velocity, discs, fleet.horizon)

        safety = SafetyFilter(queued, self._outages.compute_horizon(fleet))
        radii = fleet.radius + estimate.margin
        safety.keep_off(floor.wall_points, estimate.position, radii, estimate.doubt)
        safety.keep_apart(discs, estimate.other_disc)
        keep_berth(safety, fleet, estimate, seen, moving)

        # A differential robot always has a course: straight ahead, unless its scanner says behind.
        course = np.where(fleet.differential, np.nan_to_num(estimate.course), estimate.course)
        sight = partial(seen.find_unseen, estimate)
        motion = kinematics.follow(fleet, safety, estimate.yaw, course, self._motion, sight)
        self.follower.notice_stuck(wanted, queued, motion.velocity, np.isfinite(course))
        self._motion = Motion(motion.velocity, motion.turn_rate * moving)
        return self._motion

    def _stand(self) -> Motion:
        self._motion = Motion.blank(len(self._fleet))
        return self._motion


def _veer(wanted: Array, yaw: Array, robots: Array) -> Array:
    """Turn some robots' velocities off their own x axes, along which a mirrored pose looks true."""
    velocity = wanted[:, 0] + 1j * wanted[:, 1]
    # This is the angle from the axis, forwards or backwards, between -pi/2 and pi/2.
    off_axis = (np.angle(velocity) - yaw + np.pi / 2) % np.pi - np.pi / 2
    turn = np.where(robots & (abs(off_axis) < VEER_ANGLE), VEER_ANGLE - off_axis, 0)
    velocity *= np.exp(1j * turn)
    return np.c_[velocity.real, velocity.imag]
