"""What each robot has earned by moving as it is told, and so how fast it may drive."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.sensing.agreement import Evidence, measure_wariness
from wcl_ros.sensing.assumptions import (
    ALARM_SCORE,
    LEAST_MOVE,
    MEMORY_TIME,
    OUTLIER_SCORE,
    WARY_SCORE,
)
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.life import Event, Life, move
from wcl_ros.sensing.motion_model import WINDOW_WAY

# A robot on trial drives at this many m/s. A window's way then takes a second, and the robot stops
# within a few centimetres.
GENTLE_SPEED = 0.15


@dataclass(eq=False)
class Record(PerRobot):
    """What each robot has shown so far. Only `Trust` writes it.

    Attributes:
        life: (n,) each robot's `Life`.
        proof: (n, 2) m that it has driven, and turned, as told since its trial began.
        may_be_mirrored: (n,) whether it has yet to show that it tells left from right.
        set_off_at: (n, 2) m, where it last stood with nothing proven.
        ventured: (n,) whether it has been told to drive since its pose was last believed.
        stood_for, sound_for, faulty_for: (n,) s for which it has been so without a break.
    """

    life: Array = column(Life.UNHEARD.value)
    proof: Array = column(0.0, 2)
    may_be_mirrored: Array = column(True)
    set_off_at: Array = column(np.nan, 2)
    ventured: Array = column(False)
    stood_for: Array = column(0.0)
    sound_for: Array = column(0.0)
    faulty_for: Array = column(0.0)


class Trust:
    """Moves the robots through their lives."""

    def __init__(self, fleet: Fleet) -> None:
        self.record = Record.blank(len(fleet))
        self._fleet = fleet

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.record = self.record.carry_over(self._fleet, fleet)
        self._fleet = fleet

    def update(
        self, elapsed: float, faults: Array, evidence: Evidence, position: Array, driving: Array
    ) -> None:
        """Take in a tick, given which robots are meant to be `driving`."""
        record = self.record
        sound = faults == Fault.NONE
        record.stood_for = (record.stood_for + elapsed) * ~driving
        record.sound_for = (record.sound_for + elapsed) * sound
        record.faulty_for = (record.faulty_for + elapsed) * ~sound
        rested = record.stood_for > MEMORY_TIME
        record.proof += evidence.progress * (1 - measure_wariness(evidence.score))[:, None]
        record.proof[~sound | rested] = 0
        proven = (record.proof[:, 0] > WINDOW_WAY) & (evidence.score < WARY_SCORE)
        turned = self._fleet.differential & (record.proof[:, 1] > LEAST_MOVE)
        record.may_be_mirrored &= ~proven & ~turned

        overdue = record.faulty_for > self._fleet.settings.grace_time
        events = {
            Event.HEARD: faults != Fault.NO_POSE,
            Event.SOUND: sound,
            Event.PROVEN: proven,
            Event.RESTED: rested,
            Event.FAULTY: ~sound,
            Event.GIVEN_UP: overdue | (faults == Fault.RETIRED),
        }
        record.life = move(record.life, events)
        # The start moves along with a robot that stands, and is within one standard deviation.
        at_start = (record.life == Life.ON_TRIAL) & ~driving & (evidence.score < 1)
        record.ventured |= driving
        # A pose that may be mirrored does not confirm where its robot pauses.
        at_start &= ~(record.may_be_mirrored & record.ventured)
        record.set_off_at[at_start] = position[at_start]

    def believe(self, robots: Array) -> None:
        """Take it that some robots, given as a mask, are where their poses say."""
        self.record.ventured[robots] = False

    def measure_way(self, position: Array) -> Array:
        """Return how far each robot has come since it set off on its trial."""
        return norm(position - self.record.set_off_at)

    def compute_top_speed(self, evidence: Evidence) -> Array:
        """Return the speed limits: gentle for a robot on trial, and for one that nears an alarm."""
        gentle = np.minimum(GENTLE_SPEED, self._fleet.max_speed)
        leeway = (ALARM_SCORE - evidence.score) / (ALARM_SCORE - OUTLIER_SCORE)
        earned = (self.record.life == Life.TRUSTED) * leeway.clip(0, 1)
        return gentle + earned * (self._fleet.max_speed - gentle)
