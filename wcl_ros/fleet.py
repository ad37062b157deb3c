"""The robots' names and limits as arrays, and records with a row for each robot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.files.text import naming
from wcl_ros.settings import Settings, check_names

# For a robot's name, this has the settings in which it differs from the fleet.
Overrides = Mapping[str, Mapping[str, Any]]
Record = TypeVar('Record', bound='Table')
RobotRecord = TypeVar('RobotRecord', bound='PerRobot')


class Fleet:
    """The robots' settings, as arrays with an entry for each robot.

    Attributes:
        index: For a robot's name, its number, which is its row in every array.
        differential: (n,) which robots cannot drive sideways.
        world_frame: (n,) which take their velocities in the map's frame, and not in their own.
        takes_goals: (n,) which are sent goals for their own Nav2, and no velocities.
        period: The seconds from one tick to the next.
        horizon: (n,) the seconds that each robot needs to notice something and stop.
    """

    def __init__(self, names: Sequence[str], settings: Settings, overrides: Overrides) -> None:
        check_names(names)
        self.names = tuple(names)
        self.settings = settings
        self.index = {name: number for number, name in enumerate(names)}
        own = []
        for name in names:
            with naming(name):
                own.append(settings.updated(overrides[name]) if name in overrides else settings)

        def gather(key: str) -> Array:
            return np.array([getattr(robot, key) for robot in own], type(getattr(settings, key)))

        self.radius = gather('robot_radius')
        self.max_speed = gather('max_speed')
        self.max_acceleration = gather('max_acceleration')
        self.max_turn_rate = gather('max_turn_rate')
        self.max_turn_acceleration = gather('max_turn_acceleration')
        self.differential = gather('drive') == 'differential'
        self.wheel_separation = gather('wheel_separation') * self.differential
        self.world_frame = (gather('command_frame') == 'world') & ~self.differential
        self.takes_goals = gather('command') == 'goal'
        self.period = 1 / settings.rate
        self.horizon = settings.max_latency + self.period + self.max_speed / self.max_acceleration

    def __len__(self) -> int:
        return len(self.names)

    def compute_wheel_scale(self, speed: Array, turn_rate: Array) -> Array:
        """Return the factors, up to 1, that keep each robot's outer wheel within `max_speed`."""
        wheel_speed = speed + abs(turn_rate) * self.wheel_separation / 2
        return self.max_speed / np.maximum(wheel_speed, self.max_speed)


def column(blank: Any, *shape: int) -> Any:
    """Declare a field of a `PerRobot` record, by its value for a new robot and a row's shape."""
    return field(metadata={'blank': blank, 'shape': shape})


@dataclass(eq=False)
class Table:
    """A record whose fields are arrays with the same number of rows."""

    @classmethod
    def blank(cls: type[Record], count: int) -> Record:
        """Return a record of so many rows, of which nothing is known."""
        columns = [entry.metadata for entry in fields(cls)]
        return cls(*(np.full((count, *each['shape']), each['blank']) for each in columns))

    def take(self: Record, rows: Array) -> Record:
        """Return a copy of some rows."""
        return type(self)(*(values[rows] for values in vars(self).values()))

    def put(self: Record, rows: Array, new: Record) -> None:
        """Replace some rows."""
        for name, values in vars(self).items():
            values[rows] = getattr(new, name)

    def clear(self, rows: Array) -> None:
        """Make some rows blank."""
        self.put(rows, self.blank(1))


class PerRobot(Table):
    """A table with a row for each robot."""

    def carry_over(self: RobotRecord, old: Fleet, new: Fleet) -> RobotRecord:
        """Return the record of another fleet, in which each robot keeps its row."""
        old_rows = np.array([old.index.get(name, -1) for name in new.names], int)
        stayed = old_rows >= 0
        record = self.blank(len(new))
        record.put(stayed, self.take(old_rows[stayed]))
        return record


@dataclass(eq=False)
class Motion(PerRobot):
    """What the robots are told to do.

    Attributes:
        velocity: (n, 2) m/s, in the map's frame.
        turn_rate: (n,) rad/s.
    """

    velocity: Array = column(0.0, 2)
    turn_rate: Array = column(0.0)
