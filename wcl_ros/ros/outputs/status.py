"""What the coordinator tells people: its figures, /diagnostics, and a line in the log."""

import math
import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String

from wcl_ros.planning.background import Survey
from wcl_ros.ros.messages import LATCHED
from wcl_ros.view.report import Report, summarize_reasons

# At most this many robots get a diagnostic status of their own. Those with a problem come first.
MOST_LISTED = 100
LOG_CHANGE_TIME = 2.0  # A changed line is logged no sooner than this many seconds after the last.
LOG_REPEAT_TIME = 10.0  # A warning that has not changed is logged again after this many seconds.
ERROR_STATES = ('emergency_stop', 'planner_fault')


class StatusPublisher:
    """The coordinator's status topics.

    Attributes:
        report: What was last published, for the view to show.
    """

    def __init__(self, node: Node) -> None:
        self.report = Report()
        self._node = node
        self._state = node.create_publisher(String, '~/state', LATCHED)
        self._gap = node.create_publisher(Float64, '~/gap', LATCHED)
        self._covered = node.create_publisher(Float64, '~/covered_fraction', LATCHED)
        self._eigenvalues = node.create_publisher(Float64MultiArray, '~/eigenvalues', LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self._line = ''
        self._logged_at = -math.inf
        self._survey: Survey | None = None
        self._survey_trouble = ''
        self._has_fraction = False

    def publish_survey(self, survey: Survey | None, trouble: str) -> None:
        """Publish the figures if they are new, and log new `trouble` with the survey."""
        if trouble and trouble != self._survey_trouble:
            self._node.get_logger().warning(f'{trouble}; there are no figures until one succeeds')
        self._survey_trouble = trouble
        if survey is self._survey:
            return
        self._survey = survey
        if survey is None:
            self._withdraw_figures()
        else:
            self._publish_figures(survey)

    def _withdraw_figures(self) -> None:
        """Replace the latched figures, which would otherwise pass for the present ones."""
        self._gap.publish(Float64(data=math.nan))
        self._eigenvalues.publish(Float64MultiArray())
        if self._has_fraction:
            self._covered.publish(Float64(data=math.nan))

    def _publish_figures(self, survey: Survey) -> None:
        self._gap.publish(Float64(data=survey.coverage.gap))
        self._eigenvalues.publish(Float64MultiArray(data=survey.holes.eigenvalues.tolist()))
        if survey.coverage.fraction is not None:
            self._covered.publish(Float64(data=survey.coverage.fraction))
            self._has_fraction = True

    def publish_state(
        self,
        state: str,
        notes: list[str],
        names: Sequence[str],
        reasons: dict[str, str],
        duties: dict[str, str],
    ) -> None:
        """Publish the state, notes on the whole fleet, and why each robot is held up.

        The `duties` say what robots do for their batteries, which is no cause for a warning.
        """
        self._state.publish(String(data=state))
        problems = [*notes, *summarize_reasons(reasons)]
        duties = {name: text for name, text in duties.items() if name not in reasons}
        details = (*problems, *summarize_reasons(duties))
        self.report = Report(state, details, reasons, duties)
        line = '; '.join([state, *details])
        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        own = self._node.get_fully_qualified_name().lstrip('/')
        diagnostics = DiagnosticArray()
        diagnostics.header.stamp = self._node.get_clock().now().to_msg()
        counts = {'robots': len(names), 'held up': len(reasons)}
        diagnostics.status.append(
            DiagnosticStatus(
                level=DiagnosticStatus.ERROR if state in ERROR_STATES else level,
                name=f'{own}: fleet',
                message=line,
                values=[KeyValue(key=key, value=str(value)) for key, value in counts.items()],
            )
        )
        for name in sorted(names, key=lambda name: name not in reasons)[:MOST_LISTED]:
            level = DiagnosticStatus.WARN if name in reasons else DiagnosticStatus.OK
            message = reasons.get(name) or duties.get(name, f'fleet: {state}')
            status = DiagnosticStatus(
                level=level, name=f'{own}: {name}', message=message, hardware_id=name
            )
            diagnostics.status.append(status)
        self._diagnostics.publish(diagnostics)
        self._log(line, bool(problems))

    def _log(self, line: str, warn: bool) -> None:
        if line != self._line:
            least_wait = LOG_CHANGE_TIME
        elif warn:
            least_wait = LOG_REPEAT_TIME
        else:
            least_wait = math.inf
        if time.monotonic() - self._logged_at >= least_wait:
            self._line = line
            self._logged_at = time.monotonic()
            if warn:
                self._node.get_logger().warning(line)
            else:
                self._node.get_logger().info(line)
