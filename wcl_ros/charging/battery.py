"""One robot's state machine for charging: it tells which of the events in `duties` has happened."""

import math
from typing import NamedTuple

from wcl_ros.charging.duties import MOVES, TEXTS, Duty, Event
from wcl_ros.charging.gauge import Gauge, Supply
from wcl_ros.settings import Settings

RELIEF_TIME = 60.0  # A robot waits at most this many seconds for the others to find their places.
NOTICE = 180.0  # A robot may go this many seconds early, or come back as late, to suit the fleet.
SHUNNED_TIME = 60.0  # A robot keeps off a charger that has failed it for this many seconds.
PLAN_TIME = 2.0  # After this many seconds, the others have heard that they are to take over.
OVERDUE_TIME = 180.0  # A step has failed once it takes this many seconds longer than it should.


class Circumstances(NamedTuple):
    """What the rest of the controller knows of a robot at a tick.

    Attributes:
        is_ours: Whether it can be sent anywhere. It cannot while it is lent, or gone.
        docks: Whether Nav2 docks and undocks it.
        outcome: Whether it has carried out its order, or given that up; None while it is at it.
        is_covered: Whether the robots on duty are at rest in their places.
        may_drive: Whether the fleet may drive.
    """

    is_ours: bool
    docks: bool
    outcome: bool | None
    is_covered: bool
    may_drive: bool


class Battery:
    """A robot's battery, and what that has it do.

    Attributes:
        charger: The number of the charger that it holds, if any.
        trip_time: The seconds that the way there should take.
        relief_time: The seconds for which it can afford to wait for the others.
        seconds: For how long it has had its duty, while the fleet could drive.
        charged_at: Since when it has had enough; infinite while it has not.
        shunned: For a charger that it has failed at, the time of that.
    """

    def __init__(self) -> None:
        self.gauge = Gauge()
        self.duty = Duty.UNHEARD
        self.charger: int | None = None
        self.trip_time = 0.0
        self.relief_time = 0.0
        self.seconds = 0.0
        self.charged_at = math.inf
        self.shunned: dict[int, float] = {}
        self._time = math.nan
        self._listening_since = math.nan
        self._entered_at = -math.inf

    @property
    def holds_charger(self) -> bool:
        """Whether no other robot may have its charger. One that leaves is gone in good time."""
        return self.charger is not None and self.duty is not Duty.LEAVING

    def update(self, now: float, settings: Settings, circumstances: Circumstances) -> None:
        """Move on to a time."""
        if math.isnan(self._time):
            self._time = now
            self._listening_since = now
        self.seconds += (now - self._time) * circumstances.may_drive
        self._time = now
        has_enough = self.gauge.supply == Supply.FULL
        has_enough |= self.charger is not None and self.gauge.charge >= settings.battery_charged
        self.charged_at = min(self.charged_at, now) if has_enough else math.inf
        for event in self._list_events(settings, circumstances):
            if (self.duty, event) in MOVES:
                if event is Event.FAILED and circumstances.is_ours:
                    self.shun()
                self.move(event)
                return

    def reserve(self, charger: int, trip_time: float, deadline: float) -> None:
        """Give the robot a charger, for which it must leave within `deadline` seconds."""
        self.charger = charger
        self.trip_time = trip_time
        self.relief_time = min(deadline, RELIEF_TIME)
        self.move(Event.DUE)

    def shun(self) -> None:
        """Take note that its charger has failed it."""
        if self.charger is not None:
            self.shunned[self.charger] = self._time

    def list_shunned(self) -> list[int]:
        """Return the chargers that have failed it of late."""
        failures = self.shunned.items()
        return [charger for charger, time in failures if self._time < time + SHUNNED_TIME]

    def release(self, docks: bool) -> None:
        """Have it leave its charger, whatever its charge."""
        self.move(Event.CHARGED_IN_DOCK if docks else Event.CHARGED)

    def move(self, event: Event) -> None:
        """Make the move that an event brings about, if there is one."""
        if (self.duty, event) in MOVES:
            self.duty = MOVES[self.duty, event]
            self.seconds = 0.0
            self._entered_at = self._time
        if self.duty is Duty.ON_DUTY:
            self.charger = None

    def is_silent(self, settings: Settings) -> bool:
        """Tell whether its messages are overdue."""
        last = max(self._listening_since, self.gauge.heard_at)
        return self._time > last + settings.battery_timeout

    def describe(self) -> str:
        """Return its duty in words; nothing for one that works."""
        return TEXTS.get(self.duty, '')

    def _list_events(self, settings: Settings, circumstances: Circumstances) -> list[Event]:
        """Return all that is true now. The first that makes a move counts."""
        gauge = self.gauge
        is_heard = gauge.heard_at > -math.inf
        is_unplugged = not gauge.is_plugged and self._time > gauge.plugged_at + settings.rejoin_time
        # The rota may send a robot off its charger sooner, at a time that suits the fleet.
        is_full = self._time >= self.charged_at + NOTICE * (self.charger is not None)
        is_charging_anew = gauge.supply == Supply.CHARGING and gauge.changed_at > self._entered_at
        has_stood = self.seconds > PLAN_TIME
        is_overdue = self.duty is not Duty.WAITING and self.seconds > self.trip_time + OVERDUE_TIME
        is_relieved = (circumstances.is_covered and has_stood) or self.seconds >= self.relief_time
        has_arrived = circumstances.outcome is True
        truths = {
            Event.PLUGGED: gauge.is_plugged,
            Event.REPLUGGED: is_charging_anew and not gauge.charge >= settings.battery_charged,
            Event.UNPLUGGED: is_unplugged and (is_heard or self.is_silent(settings)),
            Event.FAILED: circumstances.outcome is False or is_overdue or not circumstances.is_ours,
            Event.COVERED: is_relieved,
            Event.BEFORE_DOCK: has_arrived and circumstances.docks,
            Event.DONE: has_arrived,
            Event.CHARGED_IN_DOCK: is_full and circumstances.is_ours and circumstances.docks,
            Event.CHARGED: is_full and circumstances.is_ours,
        }
        return [event for event, is_true in truths.items() if is_true]
