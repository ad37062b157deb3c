"""Between ROS messages and plain numbers, and the qualities of service in use."""

import array
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Quaternion, Transform, Twist
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, MultiDOFJointState

from wcl_ros.errors import InputError
from wcl_ros.sensing.readings import STEEPEST, Pose2D, Reading, refuse, refuse_tilt
from wcl_ros.sensing.scan import Scan
from wcl_ros.world.grid import Grid

# A best-effort subscription hears any publisher; any subscription hears a reliable publisher.
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# This one has a longer queue, for a topic on which many may publish.
BEST_EFFORT_QUEUED = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=1)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A TF topic has a longer one still, since each link of a tree may come in a message of its own.
BEST_EFFORT_FOR_TF = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)

FLEET_POSES = 'fleet/poses'
FLEET_COMMANDS = 'fleet/cmd_vel'
GOAL_TOPIC = '{robot}/goal_pose'
STATUS_TOPIC = '{robot}/{action}/_action/status'
CANCEL_SERVICE = '{robot}/{action}/_action/cancel_goal'

LEAST_SQUARED_LENGTH = 1e-6  # A quaternion with a smaller squared length counts as all zeros.
# By custom, a variance of this many rad² or more says that the yaw is not estimated.
UNKNOWN_YAW_VARIANCE = 100
# A doubtful heading counts as much as it displaces a point this many metres ahead of the robot.
YAW_LEVER = 0.5


def read_yaw(rotation: Quaternion) -> float:
    """Return the yaw of a quaternion of any length; NaN if that is NaN."""
    x = rotation.x
    y = rotation.y
    z = rotation.z
    w = rotation.w
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def read_pose(position: Any, rotation: Quaternion, source: str, stamp: float) -> Reading:
    """Return a pose, unless its quaternion is wrong on its face. A NaN one gives a NaN yaw."""
    x = rotation.x
    y = rotation.y
    z = rotation.z
    w = rotation.w
    tilting = x * x + y * y
    squared_length = x * x + y * y + z * z + w * w
    if squared_length < LEAST_SQUARED_LENGTH:
        return refuse(f'its quaternion on {source} is all zeros: has the tracker lost it?')
    # At a tilt of t, x² + y² is the share sin²(t / 2) of a quaternion's squared length.
    if tilting > math.sin(STEEPEST / 2) ** 2 * squared_length:
        return refuse_tilt(2 * math.asin(math.sqrt(tilting / squared_length)), source)
    yaw = read_yaw(rotation) if squared_length < math.inf else math.nan
    return Reading((position.x, position.y, yaw), stamp)


def read_stamped_pose(message: Any, source: str) -> Reading:
    """Return the pose of a PoseStamped, a PoseWithCovarianceStamped or an Odometry."""
    covariance = getattr(message.pose, 'covariance', None)
    pose = message.pose if covariance is None else message.pose.pose
    reading = read_pose(pose.position, pose.orientation, source, read_stamp(message))
    if covariance is None:
        return reading
    return reading._replace(deviation=_read_deviation(covariance))


def _read_deviation(covariance: Sequence[float]) -> float:
    """Return the largest standard deviation, in metres, that a 6 by 6 covariance states."""
    x_variance = covariance[0]
    y_variance = covariance[7]
    yaw_variance = covariance[35] if covariance[35] < UNKNOWN_YAW_VARIANCE else 0
    variances = [x_variance, y_variance, yaw_variance * YAW_LEVER**2]
    stated = [variance for variance in variances if variance > 0]
    return math.sqrt(max(stated, default=0))


def write_pose(pose: Sequence[float], position: Any, rotation: Quaternion) -> None:
    """Put x, y and yaw into the parts of a message."""
    position.x = pose[0]
    position.y = pose[1]
    rotation.z = math.sin(pose[2] / 2)
    rotation.w = math.cos(pose[2] / 2)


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


class Mount(NamedTuple):
    """The place of a scanner on its robot."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    upside_down: bool = False


def read_scan(message: LaserScan, arrived: float, mount: Mount, source: str) -> Scan:
    """Return a scan in its robot's body frame."""
    count = len(message.ranges)
    span = message.angle_max - message.angle_min
    step = message.angle_increment
    if count < 2:
        raise InputError(f'a scan has {count} ranges')
    # The span stands in for a missing step, and its sign overrules that of the step.
    step = math.copysign(step or span / (count - 1), span or step)
    if not (step and math.isfinite(step + message.angle_min)):
        raise InputError('the angles of a scan are zero or NaN')
    least_range = message.range_min if 0 < message.range_min < math.inf else 0.0
    most_range = message.range_max if message.range_max > least_range else math.inf
    turn_sign = -1 if mount.upside_down else 1
    return Scan(
        arrived=arrived,
        stamp=read_stamp(message),
        ranges=np.array(message.ranges, np.float32),
        first_angle=mount.yaw + turn_sign * message.angle_min,
        step=turn_sign * step,
        limits=(least_range, most_range),
        origin=(mount.x, mount.y),
        source=source,
    )


def read_grid(message: OccupancyGrid) -> Grid:
    """Return the grid of a message."""
    info = message.info
    if len(message.data) != info.width * info.height:
        raise InputError(f'{len(message.data)} values for {info.width} x {info.height} cells')
    position = info.origin.position
    yaw = read_yaw(info.origin.orientation)
    cells = np.frombuffer(message.data, np.int8).reshape(info.height, info.width)
    return Grid(cells, info.resolution, (position.x, position.y, yaw))


def make_grid_message(grid: Grid, frame: str) -> OccupancyGrid:
    """Return the message of a grid."""
    message = OccupancyGrid(data=array.array('b', grid.cells.tobytes()))
    message.header.frame_id = frame
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution = grid.resolution
    origin = message.info.origin
    write_pose([*map(float, grid.origin)], origin.position, origin.orientation)
    return message
