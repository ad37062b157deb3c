"""The floor, from the map topic, the mask topics and the zones file."""

from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from wcl_ros.errors import InputError
from wcl_ros.files.text import naming
from wcl_ros.files.yaml_file import as_mapping, read_yaml
from wcl_ros.ros.inputs.grid_topic import GridTopic
from wcl_ros.ros.messages import read_frame, read_grid
from wcl_ros.ros.options import CoordinatorOptions
from wcl_ros.sensing.ground import Ground
from wcl_ros.sim.scenario import KEYS
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import FREE, OCCUPIED, Grid
from wcl_ros.world.zones import Zoning, keepout_from_mask, read_zones, zones_from_mask


class MapSource:
    """Builds floors in a thread, so that a new map never holds up a command.

    Attributes:
        floor: The newest floor. There is none until every input has come, or while one is bad.
        ground: The same as scanners see it.
        frame: The map's frame.
        zoning: The zones that the floor was made with.
        message: The map that the floor was made from.
    """

    def __init__(self, node: Node, options: CoordinatorOptions) -> None:
        self.floor: Floor | None = None
        self.ground: Ground | None = None
        self.frame = 'map'
        self.zoning = Zoning()
        self.message: OccupancyGrid | None = None
        self._node = node
        self._options = options
        self._error = ''
        path = Path(options.zones_file)
        with naming(path):
            document = read_yaml(path) if options.zones_file else {}
            # The file may be a run's summary, which has its scenario under a key.
            document = as_mapping(document.get('scenario', document), KEYS)
            self._file_zoning = read_zones(document, path.parent)
        topics = {
            'map': options.map_topic,
            'keepout': options.keepout_topic,
            'priority': options.priority_topic,
        }
        self._topics = {role: GridTopic(node, topic) for role, topic in topics.items() if topic}
        self._used: dict[str, OccupancyGrid] = {}
        self._warned: set[str] = set()
        self._builder = ThreadPoolExecutor(1)
        self._building: Future[tuple[Floor, Ground, str, Zoning]] | None = None

    def update(self) -> None:
        """Take over a finished floor, and start on the next."""
        if self._building is not None and self._building.done():
            try:
                self.floor, self.ground, self.frame, self.zoning = self._building.result()
                self.message = self._used['map']
                self._error = ''
            except InputError as error:
                self.floor = None
                self._error = str(error)
            self._building = None
        messages = {role: topic.message for role, topic in self._topics.items()}
        changed = any(message is not self._used.get(role) for role, message in messages.items())
        if changed and self._building is None and all(messages.values()):
            self._building = self._builder.submit(self._build, messages)
            self._used = messages

    def refresh(self) -> None:
        """Look for new publishers."""
        for topic in self._topics.values():
            topic.refresh()

    def explain(self) -> str:
        """Return why there is no floor, or what is amiss with the one that there is."""
        trouble = next(filter(None, (topic.explain() for topic in self._topics.values())), '')
        return trouble if self.floor else f'no map: {self._error or trouble or "it is being read"}'

    def _build(self, messages: dict[str, OccupancyGrid]) -> tuple[Floor, Ground, str, Zoning]:
        frame = read_frame(messages['map']) or 'map'
        zoning = deepcopy(self._file_zoning)
        for role, message in messages.items():
            grid = self._read(self._topics[role].topic, message, frame)
            if role == 'map':
                with naming(self._topics[role].topic):
                    floor = Floor.from_grid(_threshold(grid, self._options.free_thresh))
                ground = Ground.of(floor, grid)
            elif role == 'keepout':
                zoning.keepout.append(keepout_from_mask(grid))
            else:
                zoning.priority += zones_from_mask(grid, self._options.priority_factor)
        floor = floor.with_zones(zoning)
        # The first query builds the floor's indices, which should happen here and not in a tick.
        floor.clearance(floor.wall_points.data[:1], 1)
        return floor, ground, frame, zoning

    def _read(self, topic: str, message: OccupancyGrid, frame: str) -> Grid:
        with naming(topic):
            if read_frame(message) not in ('', frame):
                raise InputError(f"wrong frame '{read_frame(message)}'; the map is in '{frame}'")
            grid = read_grid(message)
        if (warning := grid.explain_yaw()) and topic not in self._warned:
            self._warned.add(topic)
            self._node.get_logger().warning(f'{topic}: {warning}')
        return grid


def _threshold(grid: Grid, free_thresh: float) -> Grid:
    """Return the grid with the cells free that map_saver would save as free."""
    free = (grid.cells >= FREE) & (grid.cells <= round(free_thresh * OCCUPIED))
    return replace(grid, cells=np.where(free, FREE, grid.cells))
