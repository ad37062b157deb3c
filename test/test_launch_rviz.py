"""simulation.launch.py with real RViz. test_ros_view.py covers the view without it."""

import os
import shutil
import signal
import subprocess

import pytest

pytest.importorskip('launch_ros', reason='launch is not installed')

import yaml
from helpers import ROOT, environment

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ['ros2', 'rviz2', 'Xvfb'])), reason='RViz or Xvfb is not installed'
)


def test_rviz_subscribes_to_each_layer_in_the_namespace_and_ends_cleanly(rig):
    config = yaml.safe_load((ROOT / 'config/wcl.rviz').read_text())
    displays = config['Visualization Manager']['Displays']
    topics = [f'/b/{display["Topic"]["Value"]}' for display in displays if display['Enabled']]

    def is_shown(topic):
        subscribers = rig.node.get_subscriptions_info_by_topic(topic)
        by_rviz = any(subscriber.node_name.startswith('rviz') for subscriber in subscribers)
        return by_rviz and rig.node.count_publishers(topic) == 1

    log = rig.folder / 'launch.log'
    server = subprocess.Popen(['Xvfb', '-displayfd', '1'], stdout=subprocess.PIPE, text=True)
    rig.processes.append(server)
    variables = environment(rig.domain) | {'DISPLAY': f':{server.stdout.readline().strip()}'}
    command = ['ros2', 'launch', str(ROOT / 'launch/simulation.launch.py'), 'namespace:=b']
    with log.open('w') as file:
        launch = subprocess.Popen(command, env=variables, stdout=file, start_new_session=True)
    try:
        rig.until(lambda: all(map(is_shown, topics)), 'RViz to show the default view')
    finally:
        os.killpg(launch.pid, signal.SIGINT)
        launch.wait(30)
    assert 'process has died' not in log.read_text()
