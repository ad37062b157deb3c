"""Between ROS messages and plain numbers, and the qualities of service in use."""

import array
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Quaternion, Transform, Twist
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import MultiDOFJointState

from wcl_ros.errors import InputError
from wcl_ros.sensing.odometry import Pose2D
from wcl_ros.world.grid import Grid

# A best-effort subscription hears any publisher; any subscription hears a reliable publisher.
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
SHARED = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)  # many may publish
RELIABLE = QoSProfile(depth=1)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

FLEET_POSES, FLEET_COMMANDS = 'fleet/poses', 'fleet/cmd_vel'


def read_pose(position: Any, rotation: Quaternion) -> Pose2D:
    """Return x, y and yaw. The yaw is NaN if the quaternion is NaN or zero."""
    x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
    usable = 1e-6 < x * x + y * y + z * z + w * w < math.inf
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z) if usable else math.nan
    return position.x, position.y, yaw


def write_pose(pose: Sequence[float], position: Any, rotation: Quaternion) -> None:
    """Put x, y and yaw into the parts of a message."""
    position.x, position.y = pose[0], pose[1]
    rotation.z, rotation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)


def read_twist(twist: Twist) -> Pose2D:
    """Return forward speed, sideways speed and turn rate."""
    return twist.linear.x, twist.linear.y, twist.angular.z


def write_twist(command: Sequence[float], twist: Twist) -> None:
    """Put forward speed, sideways speed and turn rate into a message."""
    twist.linear.x, twist.linear.y, twist.angular.z = command


def make_fleet_poses(names: Sequence[str], poses: Sequence[Sequence[float]]) -> MultiDOFJointState:
    """Return the message of a whole fleet's poses."""
    message = MultiDOFJointState(joint_names=list(names))
    for pose in poses:
        transform = Transform()
        write_pose(pose, transform.translation, transform.rotation)
        message.transforms.append(transform)
    return message


def read_frame(message: Any) -> str:
    """Return a message's frame, without the leading slash of ROS 1."""
    return message.header.frame_id.lstrip('/')


def read_stamp(message: Any) -> float:
    """Return a message's stamp in seconds."""
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def read_grid(message: OccupancyGrid) -> Grid:
    """Return the grid of a message."""
    info = message.info
    if len(message.data) != info.width * info.height:
        raise InputError(f'{len(message.data)} values for {info.width} x {info.height} cells')
    x, y, yaw = read_pose(info.origin.position, info.origin.orientation)
    rotation = info.origin.orientation
    unset = rotation.x == rotation.y == rotation.z == rotation.w == 0
    cells = np.frombuffer(message.data, np.int8).reshape(info.height, info.width)
    return Grid(cells, info.resolution, (x, y, 0.0 if unset else yaw))


def make_grid_message(grid: Grid, frame: str) -> OccupancyGrid:
    """Return the message of a grid."""
    message = OccupancyGrid(data=array.array('b', grid.cells.tobytes()))
    message.header.frame_id = frame
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution = grid.resolution
    write_pose(
        [*map(float, grid.origin)], message.info.origin.position, message.info.origin.orientation
    )
    return message
