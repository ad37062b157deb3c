"""The floor, from the map topic, the mask topics and the zones file."""

from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from functools import partial
from pathlib import Path

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from wcl_ros.errors import InputError
from wcl_ros.files.text import naming
from wcl_ros.files.yaml_file import as_mapping, read_yaml
from wcl_ros.ros.graph import Listener, explain_silence
from wcl_ros.ros.messages import read_frame, read_grid
from wcl_ros.ros.options import CoordinatorOptions
from wcl_ros.sim.scenario import KEYS
from wcl_ros.world.floor import Floor
from wcl_ros.world.zones import keepout_from_mask, read_zones, zones_from_mask


class MapSource:
    """Builds floors in a thread, so that a new map never holds up a command.

    Attributes:
        floor: The newest floor. There is none until every input has come, or while one is bad.
        frame: The map's frame.
    """

    def __init__(self, node: Node, options: CoordinatorOptions) -> None:
        self.floor: Floor | None = None
        self.frame = 'map'
        self._node, self._factor, self._error = node, options.priority_factor, ''
        path = Path(options.zones_file)
        with naming(path):
            document = read_yaml(path) if options.zones_file else {}
            document = as_mapping(document.get('scenario', document), KEYS)  # or a run's summary
            self._zoning = read_zones(document, path.parent)
        topics = {
            'map': options.map_topic,
            'keepout': options.keepout_topic,
            'priority': options.priority_topic,
        }
        self._listeners = {
            role: Listener(node, OccupancyGrid, topic, partial(self._receive, role))
            for role, topic in topics.items()
            if topic
        }
        self._messages: dict[str, OccupancyGrid] = {}
        self._changed = False
        self._builder = ThreadPoolExecutor(1)
        self._building: Future[tuple[Floor, str]] | None = None

    def update(self) -> None:
        """Take over a finished floor, and start on the next."""
        if self._building is not None and self._building.done():
            try:
                (self.floor, self.frame), self._error = self._building.result(), ''
            except InputError as error:
                self.floor, self._error = None, str(error)
            self._building = None
        if self._changed and self._building is None and len(self._messages) == len(self._listeners):
            self._building = self._builder.submit(self._build, dict(self._messages))
            self._changed = False

    def refresh(self) -> None:
        """Look for new publishers."""
        for listener in self._listeners.values():
            listener.refresh()

    def explain(self) -> str:
        """Return why there is no floor."""
        for role, listener in self._listeners.items():
            if role not in self._messages:
                return f'no map: {explain_silence(self._node, listener.topic, OccupancyGrid)}'
        return f'no map: {self._error or "it is being read"}'

    def _receive(self, role: str, message: OccupancyGrid) -> None:
        old = self._messages.get(role)
        self._changed |= old is None or _get_content(old) != _get_content(message)
        self._messages[role] = message

    def _build(self, messages: dict[str, OccupancyGrid]) -> tuple[Floor, str]:
        frame = read_frame(messages['map']) or 'map'
        zoning = deepcopy(self._zoning)
        for role, message in messages.items():
            with naming(self._listeners[role].topic):
                if read_frame(message) not in ('', frame):
                    raise InputError(
                        f"wrong frame '{read_frame(message)}'; the map is in '{frame}'"
                    )
                grid = read_grid(message)
                if role == 'map':
                    floor = Floor.from_grid(grid)
                elif role == 'keepout':
                    zoning.keepout.append(keepout_from_mask(grid))
                else:
                    zoning.priority += zones_from_mask(grid, self._factor)
        floor = floor.with_zones(zoning)
        floor.clearance(floor.wall_points.data[:1], 1)  # builds the indices here, and not in a tick
        return floor, frame


def _get_content(message: OccupancyGrid) -> tuple[object, ...]:
    info = message.info
    return message.header.frame_id, info.width, info.resolution, info.origin, message.data.tobytes()
