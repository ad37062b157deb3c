"""The robots' names and limits, as arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.files.text import naming
from wcl_ros.settings import Settings, check_names

Overrides = Mapping[str, Mapping[str, Any]]  # for a robot's name, the settings in which it differs


class Fleet:
    """Has an entry for each robot in every array."""

    def __init__(self, names: Sequence[str], settings: Settings, overrides: Overrides) -> None:
        check_names(names)
        self.names = tuple(names)
        self.index = {name: number for number, name in enumerate(names)}
        own = []
        for name in names:
            with naming(name):
                own.append(settings.updated(overrides[name]) if name in overrides else settings)

        def column(key: str) -> Array:
            return np.array([getattr(robot, key) for robot in own], type(getattr(settings, key)))

        self.radius = column('robot_radius')
        self.max_speed = column('max_speed')
        self.max_acceleration = column('max_acceleration')
        self.max_turn_rate = column('max_turn_rate')
        self.max_turn_acceleration = column('max_turn_acceleration')
        self.differential = column('drive') == 'differential'
        self.world_frame = (column('command_frame') == 'world') & ~self.differential

    def __len__(self) -> int:
        return len(self.names)

    def carry_over(self, old: 'Fleet', rows: Array, blank: Any) -> Array:
        """Return rows for this fleet: each robot's old row, or `blank` for a new robot."""
        before = np.array([old.index.get(name, -1) for name in self.names], int)
        result = np.empty((len(self), *rows.shape[1:]), rows.dtype)
        result[...] = blank
        result[before >= 0] = rows[before[before >= 0]]
        return result
