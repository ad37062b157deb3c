"""What is known of one robot's battery: its charge, and how fast that changes."""

import math
from enum import IntEnum
from typing import NamedTuple

LARGEST_CHARGE_SHARE = 1.5  # A driver that sends a larger `percentage` counts from 0 to 100.
# A change of this share of a full charge can be measured. Many drivers count in steps of half that.
MEASURABLE_CHANGE = 0.02
# If the charge changes by this share between two messages, the battery has been exchanged.
SWAP_CHANGE = 0.25


class Supply(IntEnum):
    """The `power_supply_status` of sensor_msgs/BatteryState."""

    UNKNOWN = 0
    CHARGING = 1
    DISCHARGING = 2
    NOT_CHARGING = 3
    FULL = 4


class BatteryReport(NamedTuple):
    """The fields of a BatteryState that matter here. Each is NaN if it is not measured."""

    status: int
    percentage: float = math.nan
    charge: float = math.nan
    capacity: float = math.nan
    current: float = math.nan


class Rate:
    """A share of the battery per second: the mean over about the last full charge."""

    def __init__(self) -> None:
        self._change = 0.0
        self._seconds = 0.0

    @property
    def per_second(self) -> float:
        """The rate; 0 until the charge has changed measurably."""
        return self._change / self._seconds if self._change >= MEASURABLE_CHANGE else 0.0

    def add(self, change: float, seconds: float) -> None:
        """Take in a step of the charge."""
        self._change += change
        self._seconds += seconds
        if self._change > 1:
            self._change /= 2
            self._seconds /= 2


class Gauge:
    """Reads a battery's messages as BatteryState defines them, and as drivers send them.

    Attributes:
        charge: From 0 to 1 at the last message; NaN if that did not tell.
        heard_at: When that came.
        plugged_at: When a message last said that the robot is on a charger.
        changed_at: When the status last changed.
        drain: How fast it empties, on average.
        driving_drain: How fast it empties while the robot drives.
        filling: How fast it charges.
    """

    def __init__(self) -> None:
        self.charge = math.nan
        self.supply = Supply.UNKNOWN
        self.heard_at = -math.inf
        self.plugged_at = -math.inf
        self.changed_at = -math.inf
        self.drain = Rate()
        self.driving_drain = Rate()
        self.filling = Rate()
        self._largest_percentage = 0.0

    @property
    def is_plugged(self) -> bool:
        """Whether the robot is on a charger. A full one on its dock reports FULL."""
        return self.supply in (Supply.CHARGING, Supply.FULL)

    def hear(self, now: float, report: BatteryReport, is_driving: bool) -> None:
        """Take in a message."""
        charge = self._read_charge(report)
        supply = _read_supply(report)
        change = charge - self.charge
        seconds = now - self.heard_at
        if supply == self.supply and abs(change) < SWAP_CHANGE and 0 < seconds < math.inf:
            self._learn(change, seconds, is_driving)
        if supply != self.supply:
            self.changed_at = now
        self.charge = charge
        self.supply = supply
        self.heard_at = now
        if self.is_plugged:
            self.plugged_at = now

    def predict(self, now: float) -> float:
        """Return the charge, less what has drained since the last message."""
        if self.is_plugged or not self.drain.per_second:
            return self.charge
        return self.charge - self.drain.per_second * (now - self.heard_at)

    def _learn(self, change: float, seconds: float, is_driving: bool) -> None:
        if self.supply == Supply.CHARGING:
            self.filling.add(change, seconds)
        elif not self.is_plugged:
            self.drain.add(-change, seconds)
            if is_driving:
                self.driving_drain.add(-change, seconds)

    def _read_charge(self, report: BatteryReport) -> float:
        if 0 <= report.percentage <= 100 * LARGEST_CHARGE_SHARE:
            self._largest_percentage = max(self._largest_percentage, report.percentage)
            # A field that has never been anything but 0 has not been filled in.
            if self._largest_percentage > 0:
                full = 100 if self._largest_percentage > LARGEST_CHARGE_SHARE else 1
                return min(report.percentage / full, 1.0)
        if report.capacity > 0 and 0 < report.charge < LARGEST_CHARGE_SHARE * report.capacity:
            return min(report.charge / report.capacity, 1.0)
        return math.nan


def _read_supply(report: BatteryReport) -> Supply:
    if Supply.UNKNOWN < report.status <= Supply.FULL:
        return Supply(report.status)
    # By the message's definition the current is negative while the battery discharges.
    return Supply.CHARGING if report.current > 0 else Supply.UNKNOWN
