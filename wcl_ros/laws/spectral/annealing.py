"""The phases of a flow, and the weights that go with each.

A flow starts *hot*: its modes are wide and its leads are quick, so robots travel far. When the gaps
stop shrinking it *cools* for a set time: each `Cooled` gain slides to its cold value, at which only
the worst points count and the leads are slow. Then the flow ends, and the robots rest.
"""

import math
from enum import Enum, auto

from wcl_ros.laws.spectral.gains import Cooled, Gains
from wcl_ros.laws.spectral.laplacian import Weighting

# The gains cool in so many stages and not smoothly, since each new shift needs a new factorisation.
STAGES = 20


class Phase(Enum):
    """A flow goes through these in order."""

    SPREADING = auto()  # Many modes count, so each robot makes for the free floor that is nearest.
    EVENING = auto()  # Small gaps count too, which parts robots that stand side by side.
    SHARING = auto()  # The lowest mode rules, and draws spare robots from far away to its hole.
    COOLING = auto()  # The modes narrow to the worst points, and the leads slow down.
    ENDED = auto()


class Annealing:
    """Moves a flow through its phases.

    Spreading and sharing last for as long as the gaps shrink. Evening and cooling last a set time.

    Attributes:
        phase: The phase that the flow is in.
        cooled: From 0 while the flow is hot, to 1 when it has ended.
    """

    def __init__(self, gains: Gains) -> None:
        self.cooled = 0.0
        self._weights = gains.weights
        self._schedule = gains.schedule
        self._enter(Phase.SPREADING)

    @property
    def weighting(self) -> Weighting:
        """The parameters of the Laplacian at present."""
        weights = self._weights
        power = self.blend(weights.power)
        shift = self.blend(weights.shift)
        if self.phase is Phase.SPREADING:
            return Weighting(power, shift, weights.spreading_sharpness)
        if self.phase is Phase.EVENING:
            return Weighting(weights.evening_power, shift, weights.spreading_sharpness)
        return Weighting(power, shift, round(self.blend(weights.sharpness)))

    def blend(self, gain: Cooled) -> float:
        """Return the present value of a gain. Every stage multiplies it by the same factor."""
        stage = round(STAGES * self.cooled)
        return gain.hot * (gain.cold / gain.hot) ** (stage / STAGES)

    def advance(self, time: float, mean_gap: float, traffic: float) -> None:
        """Let some time pass.

        Args:
            time: How much has passed, in the units of `gains.py`.
            mean_gap: The leads' present `Slope.mean_gap`. Its fall is the measure of progress.
            traffic: From 0 if all robots are at their leads, to 1 if all are a leash behind.
                The schedule runs slower while robots are on their way.
        """
        schedule = self._schedule
        time /= 1 + schedule.traffic_delay * traffic
        self._time_in_phase += time
        if self.phase is Phase.SPREADING:
            if self._wait_for_progress(time, mean_gap) > schedule.spreading_patience:
                self._enter(Phase.EVENING)
        elif self.phase is Phase.EVENING:
            if self._time_in_phase > schedule.evening_time:
                self._enter(Phase.SHARING)
        elif self.phase is Phase.SHARING:
            if self._wait_for_progress(time, mean_gap) > schedule.sharing_patience:
                self._enter(Phase.COOLING)
        elif self.phase is Phase.COOLING:
            self.cooled = min(self._time_in_phase / schedule.cooling_time, 1.0)
            if self.cooled == 1:
                self._enter(Phase.ENDED)

    def _enter(self, phase: Phase) -> None:
        self.phase = phase
        self._time_in_phase = 0.0
        self._least_gap = math.inf  # The mean gap depends on the power, so each phase starts anew.
        self._time_without_progress = 0.0

    def _wait_for_progress(self, time: float, mean_gap: float) -> float:
        """Count the time, and return how long it is since the mean gap last made progress."""
        if mean_gap < (1 - self._schedule.progress) * self._least_gap:
            self._least_gap = mean_gap
            self._time_without_progress = 0.0
        else:
            self._time_without_progress += time
        return self._time_without_progress
