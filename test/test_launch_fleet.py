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


# The namespace that is pushed, the one that is given as an argument, and the outcome.
NAMESPACES = [('/', '', '/'), ('/floor1', '', '/floor1'), ('/', 'b', '/b'), ('/b', 'b', '/b')]


@pytest.mark.launch_test
@launch_testing.parametrize('pushed, given, namespace', NAMESPACES)
def generate_test_description(pushed, given, namespace):
    file = Path(FOLDER.name) / 'fleet.yaml'
    file.write_text(
        'wcl_coordinator: {ros__parameters: {robots: [a], start_enabled: true, use_sim_time: true}}\n'
        '/**: {ros__parameters: {start_enabled: true}}',
        'utf-16',
    )
    arguments = {'params_file': str(file), 'namespace': given, 'use_sim_time': 'false'}
    return describe_launch('fleet.launch.py', pushed, **arguments)


class TestFleet(unittest.TestCase):
    def test_it_reads_the_file_and_starts_disabled_whatever_that_says(self, namespace):
        topics = {'wcl_coordinator/state': String, 'a/cmd_vel': Twist}
        states, commands = listen(namespace, topics, lambda states, sent: states and len(sent) > 15)
        assert states[-1].data == 'disabled'
        assert commands[-1] == Twist()


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_the_coordinator_exits_with_zero(self, proc_info):
        assert [process.returncode for process in proc_info] == [0]
