"""One tick of driving: follow the routes, queue, keep safe, and stay within the drive's limits."""

import numpy as np

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.driving import kinematics
from wcl_ros.driving.deadband import Pulses
from wcl_ros.driving.follower import LOOKAHEAD, RouteFollower
from wcl_ros.driving.queueing import give_way
from wcl_ros.driving.safety import SafetyFilter
from wcl_ros.fleet import Fleet, Motion
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.world.floor import Floor


class Driver:
    """Turns the plan into motion.

    Attributes:
        wanted: (n, 2) m/s, what the plan asked for at the last tick.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.follower = RouteFollower(fleet)
        self.wanted: Array = np.zeros((len(fleet), 2))
        self._fleet, self._motion = fleet, Motion.blank(len(fleet))
        self._pulses = Pulses.blank(len(fleet))

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.follower.set_fleet(fleet)
        wanted = Motion(self.wanted, self._motion.turn_rate)
        self.wanted = wanted.carry_over(self._fleet, fleet).velocity
        self._pulses = Pulses.blank(len(fleet))
        self._motion, self._fleet = self._motion.carry_over(self._fleet, fleet), fleet

    def stop(self) -> Motion:
        """Return no motion, and want none."""
        self.wanted = np.zeros((len(self._fleet), 2))
        return self._stand()

    def drive(self, floor: Floor, estimate: Estimate, enabled: bool) -> Motion:
        """Return the motion for this tick. If not `enabled` it is none, whatever is wanted."""
        fleet, sound = self._fleet, estimate.sound
        positions = np.where(sound[:, None], estimate.position, np.nan)
        radii = fleet.radius + estimate.margin
        clearance = np.zeros(len(fleet))
        clearance[sound] = floor.clearance(positions[sound], (1 + LOOKAHEAD) * radii.max(initial=0))
        wanted = self.follower.steer(positions, clearance - radii, estimate.noise)
        self.wanted = wanted = wanted * sound[:, None]
        if not enabled:
            return self._stand()
        motion = self._move(floor, estimate, radii) if wanted.any() else self._stand()
        motion = self._pulses.modulate(motion, estimate.deadband)
        return Motion(motion.velocity, motion.turn_rate + estimate.test_turn)

    def _move(self, floor: Floor, estimate: Estimate, radii: Array) -> Motion:
        fleet, moving = self._fleet, norm(self.wanted) > 0
        speed = np.maximum(
            np.minimum(norm(self.wanted), estimate.top_speed), estimate.deadband[:, 0]
        )
        wanted = unit(self.wanted) * speed[:, None]
        discs = np.r_[estimate.disc, estimate.other_disc]
        queued = give_way(wanted, self._motion.velocity, discs, fleet.horizon)
        safety = SafetyFilter(queued, fleet.horizon)
        safety.keep_off(floor.wall_points, estimate.position, radii, estimate.doubt)
        safety.keep_apart(discs)
        motion = kinematics.follow(fleet, safety, estimate.yaw, self._motion)
        self.follower.watch(wanted, queued, motion.velocity)
        self._motion = Motion(motion.velocity, motion.turn_rate * moving)
        return self._motion

    def _stand(self) -> Motion:
        self._motion = Motion.blank(len(self._fleet))
        return self._motion
