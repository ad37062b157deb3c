"""From a safe velocity to a command that the robot's drive can follow."""

import numpy as np

from wcl_ros.arrays import Array, bearing, cap, heading, norm, rotate, unit, wrap
from wcl_ros.control.fleet import Fleet
from wcl_ros.control.safety import SafetyFilter

TURN_ON_THE_SPOT = 1.0  # radians off course
HEADING_SLOP = 0.5  # of the horizon: for how long a turn is looked ahead


def follow(
    fleet: Fleet, safety: SafetyFilter, state: Array, horizon: Array, period: float
) -> tuple[Array, Array]:
    """Return velocities in the map's frame, and turn rates, given the tracker's rows.

    Speeding up keeps to the acceleration limits. The safety filter has the last word.
    """
    yaw, before, turning = state['yaw'], state['velocity'], state['turn_rate']
    safe = safety.steer(np.where(fleet.differential[:, None], heading(yaw), before))
    change = fleet.max_acceleration * period

    error = np.where(fleet.differential & (norm(safe) > 0), wrap(bearing(safe) - yaw), 0)
    stoppable = np.sqrt(fleet.max_turn_acceleration * np.abs(error))
    rate = np.minimum(np.minimum(np.abs(error) / horizon * 1.3, stoppable), fleet.max_turn_rate)
    turn_change = fleet.max_turn_acceleration * period
    turn_rate = turning + np.clip(np.sign(error) * rate - turning, -turn_change, turn_change)
    aligned = np.clip(1 - (error / TURN_ON_THE_SPOT) ** 2, 0, 1)
    forward = norm(before) + np.clip(norm(safe) * aligned - norm(before), -change, change)

    free = before + cap(safe - before, change)
    velocity = np.where(fleet.differential[:, None], heading(yaw) * forward[:, None], free)
    course = bearing(velocity)
    limit = safety.limit(np.c_[course, course + turn_rate * HEADING_SLOP * horizon]).min(axis=1)
    velocity = unit(velocity) * np.minimum(norm(velocity), limit)[:, None]
    return velocity, turn_rate


def to_commands(fleet: Fleet, velocity: Array, turn_rate: Array, yaw: Array) -> Array:
    """Return forward speed, sideways speed and turn rate, each in the frame its robot expects."""
    linear = np.where(fleet.world_frame[:, None], velocity, rotate(velocity, -yaw))
    linear[fleet.differential, 1] = 0
    return np.c_[linear, turn_rate] + 0.0  # without negative zeros
