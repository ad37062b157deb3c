"""What is on a simulated floor but not on its map: things that come and go, and people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from wcl_ros.arrays import Array, norm
from wcl_ros.errors import InputError
from wcl_ros.files.text import naming
from wcl_ros.files.yaml_file import as_list, as_mapping, as_numbers, require
from wcl_ros.settings import Spec
from wcl_ros.world.floor import Floor
from wcl_ros.world.zones import read_polygon

NEVER = 1e9  # A thing that stays for good goes at this time, in seconds, which no run reaches.
TIME = Spec(0.0, 'When a thing comes or goes.', 's', (0, NEVER))
SPEED = Spec(1.0, 'How fast a person walks.', 'm/s', (0, 5))
PERSON_RADIUS = 0.25  # A person is a disc of this radius, in metres.
PERSON_GAP = 0.03  # People walk right up to a robot, and stop this many metres from it.
PERSON_WAIT = 2.0  # They wait there for this many seconds, and then turn back.
# They then stand at the end of their path for this many seconds, to let the robot by.
GIVE_WAY_TIME = 4.0


@dataclass(frozen=True)
class Unmapped:
    """A polygon that is there from one time until another."""

    area: shapely.Polygon
    comes: float
    goes: float

    @classmethod
    def read(cls, entry: Any) -> 'Unmapped':
        """Read an entry of `unmapped`."""
        entry = as_mapping(entry, ('polygon', 'from', 'until'))
        with naming('from'):
            comes = TIME.check(entry.get('from', 0))
        with naming('until'):
            goes = TIME.check(entry.get('until', NEVER))
            if goes <= comes:
                raise InputError(f"must be later than 'from', not {goes:g}")
        return cls(read_polygon(require(entry, 'polygon')), comes, goes)

    def to_document(self) -> dict[str, Any]:
        """Return the entry as a file would hold it."""
        corners = shapely.get_coordinates(self.area)[:-1].tolist()
        return {'polygon': corners, 'from': self.comes, 'until': self.goes}


@dataclass(frozen=True)
class Person:
    """Someone who walks to and fro along a path."""

    path: list[list[float]]
    speed: float

    @classmethod
    def read(cls, entry: Any, ground: Floor) -> 'Person':
        """Read an entry of `people`."""
        entry = as_mapping(entry, ('path', 'speed'))
        path = [as_numbers(point, 2) for point in as_list(require(entry, 'path'))]
        if len(path) < 2 or not shapely.LineString(path).length:
            raise InputError('a path needs at least 2 different points')
        if not ground.free.covers(shapely.LineString(path)):
            raise InputError(f'the path from {path[0]} runs through a wall or off the map')
        with naming('speed'):
            return cls(path, SPEED.check(entry.get('speed', SPEED.default)))


class Site:
    """The floor as it really is now.

    Attributes:
        floor: What robots can bump into, people apart.
        present: The unmapped things that are on it.
        people: (k, 2) m.
    """

    def __init__(
        self, ground: Floor, unmapped: Sequence[Unmapped] = (), people: Sequence[Person] = ()
    ) -> None:
        self.floor = ground
        self._ground = ground
        self.present: tuple[Unmapped, ...] = ()
        self._unmapped = list(unmapped)
        self._paths = np.array([shapely.LineString(person.path) for person in people], object)
        # Each person is some metres along the path, and has a negative velocity on the way back.
        self._along = np.zeros(len(people))
        self._velocity = np.array([person.speed for person in people])
        # These are the seconds that each has waited for a robot, and has yet to stand at an end.
        self._waited = np.zeros(len(people))
        self._to_stand = np.zeros(len(people))
        self.people = self._locate(self._along)

    def add(self, thing: Unmapped) -> None:
        """Have one more thing come."""
        self._unmapped.append(thing)

    def remove(self, thing: Unmapped) -> None:
        """Have a thing go before its time."""
        self._unmapped.remove(thing)

    def furnish(self, now: float, robots: Array, room: Array) -> None:
        """Put down and take away what is due. A thing waits until it leaves each robot its room."""
        present = tuple(
            thing
            for thing in self._unmapped
            if thing.comes <= now + 1e-6 < thing.goes
            and (thing in self.present or _leaves_room(thing, robots, room))
        )
        if present != self.present:
            self.floor = self._ground.without([thing.area for thing in present])
            self.present = present

    def walk(self, period: float, robots: Array, radii: Array) -> None:
        """Move the people on. Nobody steps on a robot."""
        if not len(self.people):
            return
        length = shapely.length(self._paths)
        standing = ((self._along == 0) | (self._along == length)) & (self._to_stand > 0)
        self._to_stand -= period * standing
        along = np.clip(self._along + self._velocity * period * ~standing, 0, length)
        apart_now = norm(self.people[:, None] - robots)
        apart_next = norm(self._locate(along)[:, None] - robots)
        too_near = apart_next < radii + PERSON_RADIUS + PERSON_GAP
        blocked = (too_near & (apart_next < apart_now)).any(axis=1)
        self._along = np.where(blocked, self._along, along)
        self._waited = (self._waited + period) * blocked
        arrived = ~blocked & ~standing & ((along == 0) | (along == length))
        giving_way = self._waited > PERSON_WAIT
        self._to_stand[giving_way] = GIVE_WAY_TIME
        turning = giving_way | arrived
        self._velocity[turning] = -self._velocity[turning]
        self._waited[turning] = 0
        self.people = self._locate(self._along)

    def _locate(self, along: Array) -> Array:
        return shapely.get_coordinates(shapely.line_interpolate_point(self._paths, along))


def _leaves_room(thing: Unmapped, robots: Array, room: Array) -> bool:
    """Tell whether a thing is further from each robot's centre than that robot's `room`."""
    return bool((thing.area.distance(shapely.points(robots)) > room).all())
