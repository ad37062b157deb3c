"""The part of the map's plane that RViz opens on: the whole floor, between two panels.

Markers are measured in metres, but words and symbols must be legible on a floor of any size. So
their sizes are given in pixels of that first view, and the stage says how long a pixel is.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from wcl_ros.arrays import Array

# All of these are in pixels. The first two are the room that the window of config/wcl.rviz has.
WIDTH = 890
HEIGHT = 680
STATUS_HEIGHT = 72  # The panel above the floor is this high.
LEGEND_HEIGHT = 68  # The panel below it is this high. Its lowest line is left to the simulator.
MARGIN = 20  # This much is left free on each side of the floor.
TEXT_HEIGHT = 14

LETTER_WIDTH = 0.45  # In RViz's font, the mean letter is this share of a line's height wide.


@dataclass(frozen=True)
class Stage:
    """A rectangle with the shape of RViz's window.

    Attributes:
        x, y: m, its centre.
        pixel: m, the side of a pixel.
        floor_area: m², the free space on it.
    """

    x: float = 0.0
    y: float = 0.0
    pixel: float = 0.03
    floor_area: float = np.inf

    @classmethod
    def around(cls, free: shapely.Geometry) -> 'Stage':
        """Return the smallest stage that holds the free space of a floor."""
        left, bottom, right, top = free.bounds
        room_across = WIDTH - 2 * MARGIN
        room_up = HEIGHT - STATUS_HEIGHT - LEGEND_HEIGHT - 2 * MARGIN
        pixel = max((right - left) / room_across, (top - bottom) / room_up)
        shift_up = pixel * (STATUS_HEIGHT - LEGEND_HEIGHT) / 2
        return cls((left + right) / 2, (bottom + top) / 2 + shift_up, pixel, free.area)

    def locate(self, across: float, up: float) -> Array:
        """Return the x and y of a pixel, which is counted from the lower left corner."""
        from_centre = np.array([across - WIDTH / 2, up - HEIGHT / 2])
        return self.pixel * from_centre + [self.x, self.y]

    def make_band(self, bottom: float, top: float) -> shapely.Polygon:
        """Return the whole width of the stage between two rows of pixels."""
        return shapely.box(*self.locate(0, bottom), *self.locate(WIDTH, top))

    def clip(self, areas: Sequence[shapely.Geometry]) -> shapely.Geometry:
        """Return the part of some areas that is on the stage. A zone may be kilometres wide."""
        return shapely.union_all(areas).intersection(self.make_band(0, HEIGHT))

    def find_spacing(self, count: int) -> float:
        """Return the metres between so many things that are spread evenly over the floor."""
        return float(np.sqrt(self.floor_area / max(count, 1)))

    def fit_text(self, count: int, letters: int) -> float:
        """Return a height in metres at which so many lines of so many letters keep apart."""
        fitting = self.find_spacing(count) / (LETTER_WIDTH * (letters + 2))
        return min(TEXT_HEIGHT * self.pixel, fitting)

    def keep_on(self, place: Array, text: str, size: float) -> Array:
        """Return the nearest place at which a text does not reach over the sides of the stage.

        A place that is off the stage itself stays as it is.
        """
        x, y = place
        reach = self.pixel * WIDTH / 2
        if abs(x - self.x) > reach:
            return place
        longest_line = max(map(len, text.splitlines()))
        room = reach - LETTER_WIDTH * size * longest_line / 2
        return np.array([min(max(x, self.x - room), self.x + room), y])
