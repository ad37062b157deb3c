"""Which robots belong to the fleet."""

from fnmatch import fnmatchcase

from wcl_ros import limits
from wcl_ros.ros.options import CoordinatorOptions
from wcl_ros.settings import is_topic_part


class Roster:
    """The listed robots, and those that the pattern has found.

    A found robot stays when it falls silent, since it may still stand in the way. A robot that is
    taken off the list is retired: an obstacle for as long as its poses come, and then forgotten.
    """

    def __init__(self) -> None:
        self.driven: list[str] = []
        self.retired: set[str] = set()
        self._found: set[str] = set()

    @property
    def names(self) -> list[str]:
        """All robots that are tracked."""
        return [*self.driven, *sorted(self.retired)]

    def forget_found(self) -> None:
        """Have the pattern start its search afresh."""
        self._found = set()

    def update(self, options: CoordinatorOptions, publishing: set[str], silent: set[str]) -> None:
        """Take in the options, the robots that have a pose topic, and those without a pose."""
        pattern = options.robot_pattern
        self._found |= {
            name for name in publishing if fnmatchcase(name, pattern) and is_topic_part(name)
        }
        driven = [*options.robots, *sorted(self._found - set(options.robots))][: limits.ROBOTS]
        self.retired = ((self.retired - silent) | set(self.driven)) - set(driven)
        self.driven = driven
