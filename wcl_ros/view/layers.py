"""The coordinator's marker topics, and what is drawn on each."""

from collections.abc import Callable
from typing import Any, NamedTuple

from wcl_ros.view import combined, coverage, labels, legend, premises, robots, status
from wcl_ros.view.pace import Sending
from wcl_ros.view.shapes import Drawing

# A layer takes at most this many bytes a second. While a large fleet drives, the robots, their
# names, and either their routes or the mode take that much, which makes 1.2 Mbit/s.
LAYER_BYTES_PER_S = 50_000
COMBINED_BYTES_PER_S = 20 * LAYER_BYTES_PER_S  # A drawing of `~/markers` may take this many.


class Layer(NamedTuple):
    """A function that makes a drawing of a scene, and how that is sent."""

    draw: Callable[[Any], Drawing]
    sending: Sending = Sending.LIVE
    bytes_per_s: float = LAYER_BYTES_PER_S


# Each of these has a latched topic under `~/view`, and a display in config/wcl.rviz.
LAYERS = {
    'status': Layer(status.draw_status),
    'legend': Layer(legend.draw_legend, Sending.LATCHED),
    'robots': Layer(robots.draw_robots),
    'doubts': Layer(robots.draw_doubts),
    'names': Layer(labels.draw_names),
    'reasons': Layer(labels.draw_reasons),
    'routes': Layer(robots.draw_routes),
    'velocities': Layer(robots.draw_velocities),
    'worst_point': Layer(coverage.draw_worst_point),
    'mode': Layer(coverage.draw_mode),
    'zones': Layer(premises.draw_zones, Sending.LATCHED),
    'chargers': Layer(premises.draw_chargers, Sending.LATCHED),
    'seen': Layer(premises.draw_seen),
}

# These share the topic `~/markers`, which is not latched.
COMBINED = [
    Layer(combined.draw_fleet, Sending.LIVE, COMBINED_BYTES_PER_S),
    Layer(combined.draw_walls, Sending.REPEATED, COMBINED_BYTES_PER_S),
    Layer(combined.draw_holes, Sending.LIVE, COMBINED_BYTES_PER_S),
]
