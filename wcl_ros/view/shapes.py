"""The shapes and labels that drawings are made of. Each becomes one marker."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.view.palette import INK, Colour

VISIBLE_MOVE_M = 0.05  # A point that has moved less is not drawn anew. Poses are that noisy.
# In a message, a marker takes about this many bytes, and so many more for a point and a colour.
MARKER_BYTES = 250
POINT_BYTES = 24
COLOUR_BYTES = 16


class Level(IntEnum):
    """The height at which something is drawn, in centimetres. What is higher hides the rest."""

    WASH = 2
    AREAS = 4
    LINES = 7
    THINGS = 10
    ROBOTS = 14
    UNDER_PANEL = 40
    PANEL = 45
    ON_PANEL = 50
    WORDS = 55


class Kind(Enum):
    """How the points of a shape are joined."""

    DOTS = auto()  # They are not joined.
    LINES = auto()  # Each two make a line.
    TRIANGLES = auto()  # Each three make a triangle.


@dataclass(frozen=True, eq=False)
class Shape:
    """Dots, lines or triangles. A shape with no points removes the last one of its name.

    Attributes:
        name: The marker's namespace.
        points: (..., 2) m.
        level: A `Level`, or any other height in centimetres.
        size: m, the diameter of a dot or the width of a line.
        colours: (k, 4), for each point or each triangle; or none, if all have the one `colour`.
    """

    name: str
    kind: Kind
    points: Array
    level: float
    colour: Colour
    size: float = 1.0
    colours: Array = field(default_factory=lambda: np.empty((0, 4)))

    def count_bytes(self) -> int:
        """Return about how large its marker is."""
        point_count = self.points.size // 2
        return MARKER_BYTES + POINT_BYTES * point_count + COLOUR_BYTES * len(self.colours)

    def resembles(self, other: object) -> bool:
        """Tell whether nobody would see the difference."""
        return (
            isinstance(other, Shape)
            and (self.name, self.colour, self.size) == (other.name, other.colour, other.size)
            and np.array_equal(self.colours, other.colours)
            and are_near(self.points, other.points)
        )


@dataclass(frozen=True, eq=False)
class Label:
    """A text. Its lines are aligned on the left, and the block is centred on its place.

    Attributes:
        name: The marker's namespace.
        number: Tells it from the other labels of that name.
        place: (2,) m.
        size: m, the height of a line.
        outlives: Whether it stays when the rest of a live drawing has expired.
    """

    name: str
    number: int
    text: str
    place: Array
    size: float
    colour: Colour = INK
    level: float = Level.WORDS
    outlives: bool = False

    def count_bytes(self) -> int:
        """Return about how large its marker is."""
        return MARKER_BYTES + len(self.text)

    def resembles(self, other: object) -> bool:
        """Tell whether nobody would see the difference."""
        return (
            isinstance(other, Label)
            and (self.name, self.number, self.text) == (other.name, other.number, other.text)
            and (self.size, self.colour) == (other.size, other.colour)
            and are_near(self.place, other.place)
        )


Drawing = Sequence[Shape | Label]


def count_bytes(drawing: Drawing) -> int:
    """Return about how large a drawing's message is."""
    return sum(part.count_bytes() for part in drawing)


def fill(name: str, corners: Array, level: float, colour: Colour) -> Shape:
    """Return (t, 3, 2) triangles of one colour. RViz would shade them, unless each has its own."""
    colours = np.tile(colour, (len(corners), 1))
    return Shape(name, Kind.TRIANGLES, corners, level, colour, colours=colours)


def are_near(points: Array, others: Array) -> bool:
    """Tell whether two arrays have as many points, and none has moved visibly."""
    return points.shape == others.shape and bool((abs(points - others) < VISIBLE_MOVE_M).all())
