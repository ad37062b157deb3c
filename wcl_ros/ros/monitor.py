"""The node with which `wcl demo` watches the other two."""

import sys
import time
from collections.abc import Iterator

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import MultiDOFJointState
from std_msgs.msg import String, UInt32

from wcl_ros.errors import WclError
from wcl_ros.ros.messages import BEST_EFFORT, LATCHED, read_stamp
from wcl_ros.sim.recording import Recording
from wcl_ros.sim.scenario import Scenario

POSES_TIMEOUT = 60  # Seconds to wait for the simulator's first poses.
FRAME_PERIOD = 0.999  # Simulated seconds between recorded frames: one, less room for rounding.


class Monitor(Node):
    """Records the simulator's true poses once a simulated second, and prints a status line.

    It also prints each new reason for which a robot is held up.

    Attributes:
        latest: The newest poses, with the coverage of the last recorded frame.
        busy_at: The simulated time at which the fleet was last seen unsettled.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__('wcl_demo')
        self.recording = Recording(scenario)
        self.state = 'starting'
        self.contacts = 0
        self.busy_at = 0.0
        self._reasons: dict[str, str] = {}
        self._index = {name: robot for robot, name in enumerate(scenario.names)}
        self.recording.add(0.0, scenario.poses[:, :2], np.ones(len(scenario.names), bool))
        self.latest = self.recording.frames[-1]
        self.create_subscription(String, 'wcl_coordinator/state', self._on_state, LATCHED)
        self.create_subscription(DiagnosticArray, '/diagnostics', self._on_diagnostics, 10)
        self.create_subscription(UInt32, 'wcl_simulator/contacts', self._on_contacts, LATCHED)
        self.create_subscription(
            MultiDOFJointState, 'wcl_simulator/true_poses', self._on_poses, BEST_EFFORT
        )

    def _on_state(self, message: String) -> None:
        self.state = message.data

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        if self.state in ('starting', 'standby'):  # No robot has been heard yet, as is usual then.
            return
        statuses = [status for status in message.status if status.level == status.WARN]
        reasons = {status.hardware_id: status.message for status in statuses if status.hardware_id}
        for name, reason in reasons.items():
            if reason != self._reasons.get(name):
                new_line = '\n' if sys.stdout.isatty() else ''  # The status line has no end there.
                print(f'{new_line}note: {name}: {reason}', flush=True)
        self._reasons = reasons

    def _on_contacts(self, message: UInt32) -> None:
        self.contacts = message.data

    def _on_poses(self, message: MultiDOFJointState) -> None:
        now = read_stamp(message)
        positions = self.latest.positions.copy()
        active = np.zeros(len(self._index), bool)
        for name, transform in zip(message.joint_names, message.transforms, strict=True):
            positions[self._index[name]] = transform.translation.x, transform.translation.y
            active[self._index[name]] = True
        if now >= self.recording.frames[-1].time + FRAME_PERIOD:
            self.recording.add(now, positions, active)
            if self.state != 'settled':
                self.busy_at = now
            self._print_status()
        recorded = self.recording.frames[-1]
        self.latest = recorded._replace(time=now, positions=positions, active=active)

    def _print_status(self) -> None:
        frame = self.recording.frames[-1]
        line = (
            f't {frame.time:4.0f} s | {self.state:14} | gap {self.recording.gaps[-1]:6.2f} m | '
            f'{frame.active.sum()} robots | {self.contacts} contacts'
        )
        if sys.stdout.isatty():
            print(f'\r{line} ', end='', flush=True)
        elif len(self.recording.frames) % 10 == 2:
            print(line, flush=True)


def watch(scenario: Scenario) -> Iterator[Monitor]:
    """Yield a monitor, several times a second, for as long as the caller asks."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        monitor = Monitor(scenario)
        deadline = time.monotonic() + POSES_TIMEOUT
        while len(monitor.recording.frames) > 1 or time.monotonic() < deadline:
            rclpy.spin_once(monitor, timeout_sec=0.1)
            yield monitor
        raise WclError(
            f'heard nothing from the simulator in {POSES_TIMEOUT} s; is loopback traffic blocked?'
        )
    finally:
        rclpy.try_shutdown()
