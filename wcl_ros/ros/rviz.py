"""The executable `wcl_rviz`: RViz 2, opened on the whole floor of a coordinator.

RViz reads its frame and its view from a file as it starts, but only the coordinator knows the
floor. So this program waits for the coordinator's legend, whose border says where the floor is,
and runs RViz on a copy of the configuration that is fitted to that.
"""

import argparse
import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from wcl_ros.errors import WclError
from wcl_ros.program import StopSignal, find_config
from wcl_ros.ros.inputs.tf import has_tf
from wcl_ros.ros.messages import LATCHED
from wcl_ros.ros.spin import start_ros
from wcl_ros.view.rviz_config import Config, Framing

LEGEND_TOPIC = 'wcl_coordinator/view/legend'
FLOOR_WAIT_S = 15.0  # After this time RViz opens with no floor, and shows why there is none.
CLOSING_WAIT_S = 3.0  # RViz is given this long to close, and is then killed.
NICENESS = 10  # On a busy computer, RViz thus gives way to the coordinator.


class FloorWatch(Node):
    """Learns where the floor is, and makes its frame known to RViz.

    Attributes:
        framing: The frame and the stage of the floor, once the coordinator has one.
    """

    def __init__(self) -> None:
        # A launch file's name for the node is meant for RViz, so this one keeps its own.
        super().__init__('wcl_rviz', cli_args=['--ros-args', '-r', '__node:=wcl_rviz'])
        self.framing: Framing | None = None
        self._legend = self.create_subscription(MarkerArray, LEGEND_TOPIC, self._hear, LATCHED)
        self.topic = self._legend.topic_name
        if has_tf():
            from tf2_msgs.msg import TFMessage

            self._tf = self.create_publisher(TFMessage, '/tf_static', LATCHED)

    def announce(self, framing: Framing) -> None:
        """Hang a frame of our own below the floor's. RViz warns of a frame that TF lacks."""
        if has_tf():
            transform = TransformStamped(child_frame_id=self.get_fully_qualified_name().strip('/'))
            transform.header.frame_id = framing.frame
            self._tf.publish(self._tf.msg_type(transforms=[transform]))

    def _hear(self, legend: MarkerArray) -> None:
        for marker in legend.markers:
            if marker.ns == 'border' and marker.action == Marker.ADD and self.framing is None:
                corners = np.array([(point.x, point.y) for point in marker.points])
                self.framing = Framing.of_border(marker.header.frame_id, corners)


def open_rviz(arguments: list[str], stop: StopSignal) -> int:
    """Run RViz until it is closed or a signal comes, and return the exit status."""
    own_count = [*arguments, '--ros-args'].index('--ros-args')
    options = _parse(arguments[1:own_count])
    ros_arguments = arguments[own_count:]
    config = Config(options.display_config)
    start_ros(arguments)
    try:
        watch = FloorWatch()
        deadline = time.monotonic() + FLOOR_WAIT_S
        while not (stop.received or watch.framing or time.monotonic() > deadline):
            rclpy.spin_once(watch, timeout_sec=0.1)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / config.name
            command = [options.program, '-d', str(path), *ros_arguments]
            status = None
            while status is None and not stop.received:
                framing = watch.framing or Framing()
                path.write_text(config.fit(framing))
                watch.announce(framing)
                status = _run(command, watch, stop)
        return 0 if stop.received or status is None else status
    finally:
        rclpy.try_shutdown()


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser('wcl_rviz', description='Open RViz 2 on the whole floor.')
    parser.add_argument('program', nargs='?', default='rviz2', help="RViz's executable")
    parser.add_argument('-d', '--display-config', type=Path, default=find_config() / 'wcl.rviz')
    options = parser.parse_args(arguments)
    if shutil.which(options.program) is None:
        raise WclError(f'cannot find {options.program}: install RViz 2, and source its setup.bash')
    return options


def _run(command: list[str], watch: FloorWatch, stop: StopSignal) -> int | None:
    """Return RViz's exit status; or close it and return None, at a signal or the first floor."""
    opened_on = watch.framing
    if opened_on is None:
        watch.get_logger().warning(f'no floor on {watch.topic} yet; RViz reopens when there is one')
    rviz = subprocess.Popen(command)
    try:
        os.setpriority(os.PRIO_PROCESS, rviz.pid, max(NICENESS, os.nice(0)))
        while not stop.received and watch.framing is opened_on:
            if (status := rviz.poll()) is not None:
                return status if status >= 0 else 128 - status
            rclpy.spin_once(watch, timeout_sec=0.2)
        return None
    finally:
        rviz.send_signal(signal.SIGINT)
        try:
            rviz.wait(CLOSING_WAIT_S)
        except subprocess.TimeoutExpired:
            rviz.kill()
