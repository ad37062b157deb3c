"""fleet.launch.py under launch_testing. test_ros_system.py covers the node without it."""

import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip('launch_testing', reason='launch is not installed')

import launch_testing
from geometry_msgs.msg import Twist
from launching import describe_launch, listen
from std_msgs.msg import String

FOLDER = tempfile.TemporaryDirectory()


@pytest.mark.launch_test
def generate_test_description():
    file = Path(FOLDER.name) / 'fleet.yaml'
    file.write_text(
        'wcl_coordinator: {ros__parameters: {robots: [a], start_enabled: true}}', 'utf-16'
    )
    return describe_launch('fleet.launch.py', params_file=str(file))


class TestFleet(unittest.TestCase):
    def test_it_starts_disabled_whatever_the_file_says(self):
        topics = {'wcl_coordinator/state': String, 'a/cmd_vel': Twist}
        states, commands = listen(topics, lambda states, commands: states and len(commands) > 15)
        assert states[-1].data == 'disabled'
        assert commands[-1] == Twist()


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_the_coordinator_exits_with_zero(self, proc_info):
        assert [process.returncode for process in proc_info] == [0]
