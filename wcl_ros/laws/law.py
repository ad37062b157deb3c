"""What a law is: a layout in, and a better layout or a flow out. It has no clock and no fleet."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from wcl_ros.arrays import Array
from wcl_ros.laws.mode import Mode
from wcl_ros.resting.parking import Parking
from wcl_ros.routes.territory import Territory
from wcl_ros.settings import Settings
from wcl_ros.work import Work


def _stay(_layout: Array) -> Work[None]:
    """Ignore a rough layout."""
    yield from ()


@dataclass(frozen=True, eq=False)
class Problem:
    """The robots of one territory, for a law to place.

    Attributes:
        layout: (n, 2) m, where they stand or are headed.
        names: What to remember each by, from one problem to the next.
        set_off: May be given a rough layout, to drive towards while the search goes on.
        parking: The rules for resting. The planner moves any goal that breaks one.
    """

    territory: Territory
    layout: Array
    names: Sequence[str] = ()
    set_off: Callable[[Array], Work[None]] = _stay
    parking: Parking | None = None


class Law(ABC):
    """A law is a dataclass of its parameters. While they stay equal, the same object is used.

    Attributes:
        ignored_zones: The kinds of zone that the law does not heed, by their keys in a scenario.
    """

    ignored_zones: ClassVar[tuple[str, ...]] = ()

    @classmethod
    @abstractmethod
    def configure(cls, settings: Settings, targets: Array) -> Law:
        """Return the law that these settings, and (k, 2) target points, ask for."""

    def find_shortage(self, robots: int) -> str:
        """Return why that many robots are too few, or nothing."""
        return ''

    def find_doubt(self, robots: int) -> str:
        """Return why that many robots may do poorly, or nothing."""
        return ''

    def find_mode(self) -> Mode:
        """Return the mode that the robots follow at present, if any."""
        return Mode()


class LayoutLaw(Law):
    """A law that searches for a layout. The robots drive there, and rest."""

    @abstractmethod
    def search(self, problem: Problem) -> Work[Array]:
        """Return the (n, 2) layout to go to."""

    def list_notes(self) -> list[str]:
        """Return a sentence for each thing that its searches could not achieve."""
        return []

    def forget(self, name: str) -> None:
        """Take note that a robot has left."""


class Steering(Protocol):
    """A flow under way, in one territory."""

    @property
    def layout(self) -> Array:
        """(n, 2) m, where the robots are headed. Once the flow has ended, they rest there."""

    @property
    def ended(self) -> bool:
        """Whether the flow has come to rest."""

    def steer(self, positions: Array, drive: float) -> Array:
        """Return the (n, 2) velocities, as fractions of the speed limit.

        Args:
            positions: (n, 2) m, where the robots are.
            drive: The metres that a robot at full speed has driven since the last call.
        """


class SteeringLaw(LayoutLaw):
    """A law that gives velocities at every tick, until its flow comes to rest.

    Robots that take goals cannot be steered. For them, `search` runs the flow on a virtual fleet.
    """

    @abstractmethod
    def start(self, problem: Problem) -> Work[Steering]:
        """Return the flow from the problem's layout."""


class FlowLaw(Law):
    """A law that gives velocities, anew at every tick and for ever."""

    @abstractmethod
    def compute_flow(self, problem: Problem) -> Array:
        """Return the (n, 2) velocities, as fractions of the speed limit."""
