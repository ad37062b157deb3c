"""simulation.launch.py under launch_testing. test_ros_system.py covers the nodes without it."""

import unittest

import pytest

pytest.importorskip('launch_testing', reason='launch is not installed')

import launch_testing
from launching import describe_launch, listen
from std_msgs.msg import Float64, UInt32


@pytest.mark.launch_test
@launch_testing.parametrize('pushed', ['/', '/floor1'])
def generate_test_description(pushed):
    return describe_launch(
        'simulation.launch.py', pushed, scenario='zones', robots='12', law='repair', speed='3'
    )


class TestSimulation(unittest.TestCase):
    def test_the_gap_closes_with_no_contact(self, pushed):
        topics = {'wcl_coordinator/gap': Float64, 'wcl_simulator/contacts': UInt32}
        gaps, contacts = listen(
            pushed, topics, lambda gaps, _: gaps and gaps[-1].data < 0.7 * gaps[0].data
        )
        assert gaps[-1].data < 0.7 * gaps[0].data
        assert contacts[-1].data == 0


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_both_nodes_exit_with_zero(self, proc_info):
        assert [process.returncode for process in proc_info] == [0, 0]
