"""Simulated batteries, and the chargers that fill them."""

import math

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.charging.gauge import BatteryReport, Supply
from wcl_ros.fleet import Fleet
from wcl_ros.sim.imperfections import Imperfections
from wcl_ros.world.chargers import Chargers

CONTACT_REACH = 0.35  # A robot that stands within this many metres of a charger is charged.
BATTERY_PERIOD = 1.0  # A battery reports once in this many seconds.
REPORTED_DECIMALS = 2  # A reported charge is rounded to this many decimals, or to whole percent.


class Batteries:
    """A robot drains at one rate while it stands, and at twice that at full speed.

    Attributes:
        fitted: Whether the robots have batteries at all. If not, they stay full.
        charge: (n,) from 0 to 1.
        plugged: (n,) which robots are on a charger.
        least_charge: The lowest that any has had.
    """

    def __init__(self, fleet: Fleet, flaws: Imperfections) -> None:
        self.fitted = flaws.battery_life > 0
        self.charge = np.full(len(fleet), flaws.start_charge if self.fitted else 1.0)
        self.plugged = np.zeros(len(fleet), bool)
        self.least_charge = float(self.charge.min(initial=1))
        self._fleet = fleet
        self._flaws = flaws
        self.chargers = Chargers(fleet.settings.chargers)
        self._reported_at = -math.inf

    def advance(self, period: float, positions: Array, speeds: Array) -> None:
        """Drain or charge each battery over a period. A charger serves the robot nearest to it."""
        if not self.fitted:
            return
        distances = norm(self.chargers.poses[:, None, :2] - positions)
        nearest_robot = distances.argmin(axis=1)
        in_reach = distances.min(axis=1) < CONTACT_REACH
        self.plugged[:] = False
        self.plugged[nearest_robot[in_reach]] = True
        self.plugged &= speeds == 0
        drain = (1 + speeds / self._fleet.max_speed) / self._flaws.battery_life
        self.charge += period * np.where(self.plugged, 1 / self._flaws.charge_time, -drain)
        self.charge = self.charge.clip(0, 1)
        self.least_charge = min(self.least_charge, float(self.charge.min()))

    def report(self, now: float, active: Array) -> dict[str, BatteryReport]:
        """Return the messages that are due."""
        if not self.fitted or now < self._reported_at + BATTERY_PERIOD:
            return {}
        self._reported_at = now
        status = np.where(self.charge == 1, Supply.FULL, Supply.CHARGING)
        status[~self.plugged] = Supply.DISCHARGING
        shares = self.charge.round(REPORTED_DECIMALS)
        return {
            self._fleet.names[robot]: BatteryReport(int(status[robot]), float(shares[robot]))
            for robot in np.flatnonzero(active).tolist()
        }
