"""The batteries of a whole fleet: who goes to which charger, and when."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.charging.battery import PLAN_TIME, Battery, Circumstances
from wcl_ros.charging.duties import STANDING, WORKING, Duty
from wcl_ros.charging.gauge import BatteryReport
from wcl_ros.charging.timetable import DOCKING_TIME, Crew, Timetable
from wcl_ros.fleet import Fleet
from wcl_ros.navigating.protocol import DOCK, NAVIGATE, UNDOCK, Task
from wcl_ros.world.chargers import Chargers

QUEUE_REVIEW_PERIOD = 1.0  # The queue is looked at once in this many seconds.


class Rota:
    """Keeps charging robots still, and gives the others their turns at the chargers.

    Attributes:
        batteries: By the robots' names.
        drives: For a robot's name, the metres to each charger; infinite where there is no way.
        orders: For the number of each robot that is off duty, its task; None if it is to stand.
        turned_round: (n,) which robots have set off for a charger at this tick, or ended that trip.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.batteries: dict[str, Battery] = {}
        self.drives: Mapping[str, Array] = {}
        self._reports: dict[str, BatteryReport] = {}
        self._time = -math.inf
        self._reviewed_at = -math.inf
        self._unsettled_at = -math.inf
        self.set_fleet(fleet)

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self._fleet = fleet
        self.chargers = Chargers(fleet.settings.chargers)
        self.orders: dict[int, Task | None] = {}
        self.turned_round = np.zeros(len(fleet), bool)
        self.watch(self.batteries.keys() & fleet.index.keys())

    def watch(self, names: Collection[str]) -> None:
        """Say which robots have a battery that reports."""
        self.batteries = {name: self.batteries.get(name) or Battery() for name in sorted(names)}

    def restart(self) -> None:
        """Forget all that was heard or timed, as when the clock has jumped back."""
        self.batteries = {name: Battery() for name in self.batteries}

    def hear(self, name: str, report: BatteryReport) -> None:
        """Take in a battery's message."""
        self._reports[name] = report

    def update(self, now: float, crew: Crew) -> None:
        """Move all robots' duties on, and give out the orders that follow from them."""
        self._time = now
        was_travelling = self.travelling
        was_leaving = self.find(Duty.LEAVING)
        for name, battery in self.batteries.items():
            robot = self._fleet.index[name]
            if name in self._reports:
                battery.gauge.hear(now, self._reports.pop(name), crew.driving[robot])
            circumstances = Circumstances(
                crew.ours[robot],
                crew.docking[robot],
                crew.outcomes.get(robot),
                crew.is_covered,
                crew.may_drive,
            )
            battery.update(now, self._fleet.settings, circumstances)
        if len(self.chargers):
            self._review(crew, was_leaving)
        self.turned_round = was_travelling ^ self.travelling
        self.orders = {}
        for name, battery in self.batteries.items():
            robot = self._fleet.index[name]
            if battery.duty not in WORKING:
                self.orders[robot] = self._choose_task(battery, crew.docking[robot])

    def find(self, *duties: Duty) -> Array:
        """Return (n,) which robots have one of some duties."""
        found = np.zeros(len(self._fleet), bool)
        for name, battery in self.batteries.items():
            found[self._fleet.index[name]] = battery.duty in duties
        return found

    @property
    def off_duty(self) -> Array:
        """(n,) which robots the others cover for."""
        return self.find(*set(Duty).difference(WORKING))

    @property
    def travelling(self) -> Array:
        """(n,) which robots need a route to their orders."""
        return self.find(Duty.HEADING)

    @property
    def held(self) -> Array:
        """(n,) which robots may not move at all."""
        return self.find(*STANDING)

    @property
    def with_charger(self) -> Array:
        """(n,) which robots are on a charger that we know, or bound for one."""
        found = np.zeros(len(self._fleet), bool)
        for name, battery in self.batteries.items():
            found[self._fleet.index[name]] = battery.charger is not None
        return found

    def describe(self) -> dict[str, str]:
        """Return what each robot that is off duty is doing, which is no cause for concern."""
        texts = {name: battery.describe() for name, battery in self.batteries.items()}
        return {name: text for name, text in texts.items() if text}

    def explain(self) -> dict[str, str]:
        """Return, for each robot whose battery needs a person, the reason."""
        reasons = {name: self._explain(name, battery) for name, battery in self.batteries.items()}
        return {name: reason for name, reason in reasons.items() if reason}

    def _explain(self, name: str, battery: Battery) -> str:
        settings = self._fleet.settings
        charge = battery.gauge.predict(self._time)
        shunned = battery.list_shunned()
        if battery.is_silent(settings):
            return 'its battery is silent'
        if battery.duty is Duty.WAITING and battery.seconds > DOCKING_TIME:
            return battery.describe()
        if battery.duty is not Duty.ON_DUTY:
            return ''
        if shunned:
            return f'it could not use the charger at {self.chargers.describe(shunned[-1])}'
        is_low = charge < settings.battery_reserve
        if not len(self.chargers):
            return 'its battery is low, and no chargers are set' if is_low else ''
        if math.isnan(charge):
            return 'its battery gives no percentage, so it is never sent to charge'
        if name in self.drives and np.isinf(self.drives[name]).all():
            return 'it has no way to any charger'
        return 'its battery is low, and no charger is free' if is_low else ''

    def _choose_task(self, battery: Battery, docks: bool) -> Task | None:
        if battery.duty is Duty.UNDOCKING:
            return Task(UNDOCK, (0.0, 0.0, 0.0))
        if battery.charger is None or battery.duty in STANDING:
            return None
        stops_short = docks and battery.duty is Duty.HEADING
        poses = self.chargers.staging if stops_short else self.chargers.poses
        x, y, yaw = poses[battery.charger].tolist()
        return Task(DOCK if battery.duty is Duty.DOCKING else NAVIGATE, (x, y, yaw))

    def _review(self, crew: Crew, was_leaving: Array) -> None:
        """Decide who comes back and who goes, now and then and at each handover.

        Each robot that comes or goes has the others move, and two changes at once leave holes. So
        robots come and go while the fleet is calm, as far as their deadlines allow.
        """
        if not crew.is_covered or self.find(Duty.RELIEVED, Duty.UNDOCKING).any():
            self._unsettled_at = self._time
        is_due = not 0 <= self._time - self._reviewed_at < QUEUE_REVIEW_PERIOD
        timetable = Timetable(
            self._fleet, self.chargers, self.batteries, self.drives, self._time, crew
        )
        if is_due:
            self._reviewed_at = self._time
            timetable.find_chargers_in_use()
            timetable.give_up_dead_chargers()
            self._bring_back(crew)
        is_handover = bool((self.find(Duty.LEAVING) & ~was_leaving).any())
        may_send = crew.may_drive and (is_due or is_handover)
        if may_send and timetable.serve_queue(self._is_calm, is_handover):
            self._unsettled_at = self._time

    @property
    def _is_calm(self) -> bool:
        """Whether the fleet has come to rest since the last robot came or went."""
        return not 0 <= self._time - self._unsettled_at < PLAN_TIME

    def _bring_back(self, crew: Crew) -> None:
        """Have one charged robot leave its charger, if the fleet is calm."""
        for name, battery in self.batteries.items():
            robot = self._fleet.index[name]
            is_ready = battery.duty is Duty.CHARGING and battery.charged_at <= self._time
            if is_ready and self._is_calm and crew.may_drive and crew.ours[robot]:
                battery.release(crew.docking[robot])
                self._unsettled_at = self._time
