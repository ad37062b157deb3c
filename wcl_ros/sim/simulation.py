"""A scenario played in one process: the controller and the simulated robots in lockstep."""

from collections.abc import Iterator

import numpy as np

from wcl_ros.arrays import norm
from wcl_ros.controller import Controller
from wcl_ros.sim.events import Script
from wcl_ros.sim.receiver import Receiver
from wcl_ros.sim.recording import Recording
from wcl_ros.sim.scenario import Scenario

FRAMES = 150  # at most, and at most one a second


class Simulation:
    """One run of a scenario. The same scenario and seed give the same run.

    Attributes:
        travel: How far each robot has driven.
        enabled: Whether the controller may drive.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.robots = scenario.make_robots()
        self.controller = Controller(
            scenario.names, scenario.settings, scenario.floor, scenario.overrides
        )
        self.controller.targets = scenario.targets
        self.recording = Recording(scenario)
        self.travel = np.zeros(len(scenario.names))
        self.ticks = round(scenario.duration * scenario.settings.rate)
        self.enabled = True
        self._script, self._receiver = Script(scenario.events), Receiver(self.robots.fleet)

    def play(self) -> Iterator[float]:
        """Yield the time at the start and after each tick."""
        rate, robots = self.scenario.settings.rate, self.robots
        every = max(round(rate), self.ticks // FRAMES)
        for tick in range(self.ticks + 1):
            if tick:
                self._tick(1 / rate)
            self._script.play(robots)
            if tick % every == 0 or tick == self.ticks:
                self.record(last=tick == self.ticks)
            yield tick / rate

    def record(self, last: bool) -> None:
        """Add the present to the recording, unless it is there."""
        frames, robots = self.recording.frames, self.robots
        if not frames or frames[-1].time < robots.time:
            settled = last and self.controller.state == 'settled'
            self.recording.add(robots.time, robots.poses[:, :2], robots.active, settled)

    def explain(self) -> dict[str, str]:
        """Return, for each robot that is kept from its work, the reason."""
        return {
            name: ', '.join(filter(None, [reason, self._receiver.complaints.get(name)]))
            for name, reason in self.controller.explain().items()
        }

    def _tick(self, period: float) -> None:
        robots = self.robots
        readings = self._receiver.receive(robots.time, robots.sense())
        commands = self.controller.step(robots.time, readings, self.enabled)
        if robots.feed.amcl:
            robots.feed.amcl.request_update(self._receiver.list_waiting())
        robots.command(np.arange(len(commands)), commands)
        before = robots.poses[:, :2].copy()
        robots.advance(period)
        self.travel += norm(robots.poses[:, :2] - before)
