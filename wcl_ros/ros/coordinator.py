"""The coordinator node: poses and a map in, a command or a goal for each robot out."""

import math
import time
from typing import Any

import numpy as np
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from wcl_ros.arrays import Array
from wcl_ros.controller import Controller
from wcl_ros.errors import InputError, unknown
from wcl_ros.laws import make_law
from wcl_ros.planning.background import Background
from wcl_ros.ros import parameters
from wcl_ros.ros.clock import ClockWatch, Ticker
from wcl_ros.ros.inputs.maps import MapSource
from wcl_ros.ros.inputs.switches import Switches
from wcl_ros.ros.inputs.targets import TargetSource
from wcl_ros.ros.inputs.tf import has_tf
from wcl_ros.ros.links import Links
from wcl_ros.ros.metronome import Metronome
from wcl_ros.ros.options import CoordinatorOptions, RobotOptions
from wcl_ros.ros.outputs.claim import Claim
from wcl_ros.ros.outputs.status import StatusPublisher
from wcl_ros.ros.outputs.view import ViewPublisher
from wcl_ros.ros.roster import Roster
from wcl_ros.sensing.faults import SILENT
from wcl_ros.settings import Settings
from wcl_ros.topology import backend

SUPERVISION_PERIOD = 0.2  # The node checks its own state this often, in steady seconds.
REPORT_PERIOD = 0.5  # A state that has not changed is reported again after this many seconds.
EXIT_STOPS = 4  # On exit the robots are told this many times to stop, since a message may be lost.
EXIT_STOP_PERIOD = 0.05  # Each of those stops is given this many seconds to arrive.
# On exit the node waits at most this many seconds to see the robots that take goals stop.
# After 5 seconds, `ros2 launch` sends SIGTERM.
WIND_DOWN_TIME = 4.0


class Coordinator(Node):
    """Runs the controller at every tick, and supervises and reports between the ticks.

    Under `use_sim_time` the ticks follow the simulation's clock. The supervision always follows the
    steady clock, so that it can stop the robots when the other clock stands still.
    """

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__('wcl_coordinator', parameter_overrides=parameters.list_overrides(given))
        self._values = parameters.declare(self, given, Settings, CoordinatorOptions)
        settings = parameters.build(Settings, self._values)
        wiring = _build_options(self._values)
        options = wiring.shared
        self._options = options
        for robot in {*wiring.overrides, *parameters.find_overrides(Settings, self._values)}:
            if robot not in options.robots and not options.robot_pattern:
                self.get_logger().warning(f'overrides: {unknown("robot", robot, options.robots)}')
        self._maps = MapSource(self, options)
        self._switches = Switches(self, options.start_enabled, self._halt, self._forgive)
        self._targets = TargetSource(self, self._maps, self._set_targets)
        self._status = StatusPublisher(self)
        self._claim = Claim(self)
        self._roster = Roster()
        self._clock_watch = ClockWatch()
        self._background = Background()
        self._planner = self._background.planner
        self._surveyor = self._background.surveyor
        self._controller = Controller([], settings, planner=self._background)
        self._controller.targets = np.reshape(options.targets, (-1, 2))
        self._links = Links(self, wiring, self._controller, self._claim)
        self._view = ViewPublisher(self, self._controller, self._maps)
        self._update_fleet(reconfigure=True)

        self._controller.goals.stand_by()
        self._in_charge = False
        self._exit_at = math.inf
        self._last_time = -np.inf
        self._reported_state = ''
        self._reported_at = 0.0
        self.add_on_set_parameters_callback(self._check_parameters)
        self.add_post_set_parameters_callback(self._apply_parameters)
        self.metronome = Metronome()
        Ticker(self, self.metronome, 1 / settings.rate, self._tick)
        self.metronome.add(SUPERVISION_PERIOD, self._supervise)
        self.get_logger().info(f'law {settings.law}; {backend.describe()}')

    def wind_down(self) -> bool:
        """Stop the robots. Return whether all that take goals are seen to stand, or time is up."""
        if self._exit_at == math.inf:
            self._exit_at = time.monotonic() + WIND_DOWN_TIME
            self._halt()
        return not self._controller.goals.list_unstopped() or time.monotonic() > self._exit_at

    def close(self) -> None:
        """Stop the robots once more, and give that time to arrive."""
        for _ in range(EXIT_STOPS):
            self._halt()
            time.sleep(EXIT_STOP_PERIOD)
        if unstopped := self._controller.goals.list_unstopped():
            self.get_logger().warning(f'not seen to stop: {", ".join(unstopped)}')
        self._claim.release()
        self._background.close()
        self._view.close()

    def _tick(self) -> None:
        controller = self._controller
        links = self._links
        now = self._links.poses.now()
        if now < self._last_time:
            controller.restart()
        self._last_time = now
        if self._planner.failure:
            controller.forget_plan()
        self._maps.update()
        controller.floor = self._maps.floor
        controller.ground = self._maps.ground
        if self._maps.floor:
            links.poses.frame = self._maps.frame
        self._follow_claim()
        self._follow_emergency_stop()
        commands = links.step(now, enabled=not self._find_holds())
        if self._claim.held:
            links.send(commands)

    def _follow_claim(self) -> None:
        """Tell the controller when the robots' goals become ours, or another coordinator's."""
        held = self._claim.held
        if held and not self._in_charge:
            self._links.take_over()
        elif self._in_charge and not held:
            self._controller.goals.stand_by()
        self._in_charge = held

    def _follow_emergency_stop(self) -> None:
        cancels_all = self._options.emergency_stop_cancels_all
        self._controller.goals.stops_others = cancels_all and self._switches.emergency

    def _halt(self) -> None:
        """Stop the robots now, without waiting for a tick."""
        self._follow_emergency_stop()
        self._links.cancel_goals()
        if self._claim.held:
            self._links.send_zeros()

    def _find_holds(self) -> dict[str, str]:
        """Return the states that keep the whole fleet still, gravest first, with reasons."""
        holds = {}
        planner = self._planner
        if self._switches.emergency:
            holds['emergency_stop'] = 'the emergency stop is latched; call ~/reset'
        if not self._claim.held:
            rival = self._claim.rival
            holds['standby'] = (
                f'another coordinator, {rival}, has these robots' if rival else 'starting'
            )
        if self._clock_watch.is_paused(self._links.poses.now()):
            holds['clock_paused'] = (
                'the clock stands still; with use_sim_time, is /clock published?'
            )
        if planner.failure:
            holds['planner_fault'] = f'the planner failed: {planner.failure}'
        elif planner.waiting > self._options.planner_timeout:
            holds['planner_fault'] = 'the planner is overdue'
        if not self._switches.enabled:
            holds['disabled'] = 'call ~/enable to drive'
        if self._exit_at < math.inf:
            holds['disabled'] = 'the coordinator is exiting'
        return holds

    def _supervise(self) -> None:
        """Renew the claim, stop the robots if the clock is paused, and publish the status."""
        self._claim.update()
        self._surveyor.update(self._options.planner_timeout)
        holds = self._find_holds()
        if 'clock_paused' in holds:
            self._halt()
        self._status.publish_survey(self._surveyor.survey, self._surveyor.trouble)
        state = next(iter(holds), self._controller.state)
        if state != self._reported_state or time.monotonic() - self._reported_at > REPORT_PERIOD:
            self._reported_state = state
            self._reported_at = time.monotonic()
            for source in (self._maps, self._links, self._targets.listener):
                source.refresh()
            self._update_fleet()
            notes = [*holds.values(), *self._list_notes()]
            reasons = self._links.explain()
            duties = self._controller.rota.describe()
            self._status.publish_state(state, notes, self._roster.driven, reasons, duties)
        self._view.update(self._surveyor.survey, self._status.report)

    def _list_notes(self) -> list[str]:
        controller = self._controller
        survey = self._surveyor.survey
        count = len(self._roster.driven)
        notes = [
            self._maps.explain(),
            '' if count else 'no robots: set robots or robot_pattern',
            self._surveyor.trouble,
            *controller.list_notes(survey.coverage.shortage if survey else ''),
            make_law(controller.fleet.settings, controller.targets).find_shortage(count),
        ]
        if self._claim.held and self._claim.rival:
            notes.append(f'another coordinator, {self._claim.rival}, is waiting for these robots')
        return list(filter(None, notes))

    def _update_fleet(self, reconfigure: bool = False) -> None:
        """Update the roster. If it has changed, or to `reconfigure`, rewire the controller."""
        controller = self._controller
        roster = self._roster
        old_driven = roster.driven
        old_names = roster.names
        # Plain integers compare faster than NumPy's.
        faults = controller.estimator.tracker.find_faults().tolist()
        silent = {name for name, fault in zip(old_names, faults, strict=True) if fault in SILENT}
        found = self._links.poses.discover() if self._options.robot_pattern else set()
        roster.update(self._options, found, silent)
        if not reconfigure and (roster.names, roster.driven) == (old_names, old_driven):
            return
        if self._claim.held:
            self._links.send_zeros([name for name in old_driven if name in roster.retired])
        overrides = parameters.find_overrides(Settings, self._values)
        controller.configure(roster.names, parameters.build(Settings, self._values), overrides)
        controller.estimator.retired = roster.retired
        self._claim.want(self._links.connect(roster.driven))

    def _merge(self, changes: list[Parameter]) -> dict[str, Any]:
        """Return the values of all parameters as they would be after some changes."""
        changed = {
            change.name: () if change.value is None else change.value
            for change in changes
            if change.name in self._values
        }
        return self._values | changed

    def _check_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        values = self._merge(changes)
        try:
            parameters.build(Settings, values)
            parameters.find_overrides(Settings, values)
            _build_options(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_parameters(self, changes: list[Parameter]) -> None:
        self._values = self._merge(changes)
        names = {parameter.name for parameter in changes}
        self._options = parameters.build(CoordinatorOptions, self._values)
        if 'targets' in names:
            self._set_targets(np.reshape(self._options.targets, (-1, 2)))
        if 'robot_pattern' in names:
            self._roster.forget_found()
        self._update_fleet(reconfigure=True)

    def _forgive(self) -> None:
        self._controller.estimator.forgive()
        self._links.poses.forgive()

    def _set_targets(self, points: Array) -> None:
        self._controller.targets = points


def _build_options(values: dict[str, Any]) -> RobotOptions:
    options = RobotOptions(
        parameters.build(CoordinatorOptions, values),
        parameters.find_overrides(CoordinatorOptions, values),
    )
    options.check()
    if not has_tf() and any(
        options.get(name).pose_type == 'tf' for name in ['', *options.overrides]
    ):
        raise InputError('pose_type: tf needs the package tf2_msgs, which rosdep installs')
    return options
