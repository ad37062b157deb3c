"""The entries of a scenario under `simulator`."""

from dataclasses import dataclass

from wcl_ros.settings import Checked, setting


@dataclass(frozen=True, kw_only=True)
class Imperfections(Checked):
    """How the simulated robots fall short of ideal ones."""

    pose_noise: float = setting(0.0, 'Standard deviation of x and of y.', 'm', (0, 1))
    yaw_noise: float = setting(0.0, 'Standard deviation of the yaw.', 'rad', (0, 1))
    latency: float = setting(0.0, 'Age of a pose when it arrives.', 's', (0, 5))
    dropout: float = setting(0.0, 'Share of poses, and of commands, that are lost.', '', (0, 1))
    slip: float = setting(0.0, 'Largest share of its motion that a robot loses.', '', (0, 1))
    command_timeout: float = setting(0.5, 'A robot with no newer command stops.', 's', (0.01, 60))
    amcl_error: float = setting(
        0.0, 'If above 0, robots send drifting odometry, and fixes with this standard deviation.',
        'm', (0, 1),
    )  # fmt: skip
