"""The coordinator's marker topics, and what is drawn on each."""

from collections.abc import Callable
from typing import Any, NamedTuple

from wcl_ros.view import combined, coverage, legend, premises, robots, status
from wcl_ros.view.pace import Life
from wcl_ros.view.shapes import Drawing

# A layer takes at most this many bytes a second. Of those in the default view, no more than four
# are ever large at once, which makes 1.6 Mbit/s.
LAYER_RATE = 50_000
COMBINED_RATE = 20 * LAYER_RATE  # A drawing of `~/markers` may take this many.


class Layer(NamedTuple):
    """A function that makes a drawing of a scene, and how that is sent."""

    draw: Callable[[Any], Drawing]
    life: Life = Life.LIVE
    most_rate: float = LAYER_RATE


# Each of these has a latched topic under `~/view`, and a display in config/wcl.rviz.
LAYERS = {
    'status': Layer(status.draw_status),
    'legend': Layer(legend.draw_legend, Life.LATCHED),
    'robots': Layer(robots.draw_robots),
    'names': Layer(robots.draw_names),
    'reasons': Layer(robots.draw_reasons),
    'routes': Layer(robots.draw_routes),
    'velocities': Layer(robots.draw_velocities),
    'worst_point': Layer(coverage.draw_worst_point),
    'mode': Layer(coverage.draw_mode),
    'zones': Layer(premises.draw_zones, Life.LATCHED),
    'chargers': Layer(premises.draw_chargers, Life.LATCHED),
    'seen': Layer(premises.draw_seen),
}

# These share the topic `~/markers`, which is not latched.
COMBINED = [
    Layer(combined.draw_fleet, Life.LIVE, COMBINED_RATE),
    Layer(combined.draw_walls, Life.REPEATED, COMBINED_RATE),
    Layer(combined.draw_holes, Life.LIVE, COMBINED_RATE),
]
