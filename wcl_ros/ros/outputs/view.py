"""All that the coordinator publishes for RViz. No failure here reaches the robots."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from wcl_ros.controller import Controller
from wcl_ros.planning.background import Survey
from wcl_ros.ros.inputs.maps import MapSource
from wcl_ros.ros.messages import LATCHED
from wcl_ros.ros.outputs.marker_topics import CombinedTopic, LayerTopic, MarkerTopic
from wcl_ros.view.layers import COMBINED, LAYERS
from wcl_ros.view.report import Report
from wcl_ros.view.scene import Scene, SceneTaker


class ViewPublisher:
    """Draws in a thread, and only the layers that someone subscribes to."""

    def __init__(self, node: Node, controller: Controller, maps: MapSource) -> None:
        self._node = node
        self._controller = controller
        self._maps = maps
        self._scenes = SceneTaker(controller)
        self._topics: dict[str, MarkerTopic] = {
            name: LayerTopic(node, f'~/view/{name}', layer) for name, layer in LAYERS.items()
        }
        self._topics['combined'] = CombinedTopic(node, '~/markers', COMBINED)
        self._map_publisher = node.create_publisher(OccupancyGrid, '~/view/map', LATCHED)
        self._sent_map: OccupancyGrid | None = None
        self._thread = ThreadPoolExecutor(1)
        self._drawing: Future[None] | None = None

    def update(self, survey: Survey | None, report: Report) -> None:
        """Start on a picture of the present, unless the last is unfinished."""
        if self._drawing is not None and not self._drawing.done():
            return
        with self._excusing('the view'):
            self._repeat_map()
            wanted = {name: topic for name, topic in self._topics.items() if topic.is_wanted}
            self._controller.wants_mode = 'mode' in wanted
            if wanted:
                scene = self._scenes.take(self._maps.zoning, survey, report)
                self._drawing = self._thread.submit(self._draw, wanted, scene, self._maps.frame)

    def close(self) -> None:
        """Take all markers away."""
        self._thread.shutdown()
        for topic in self._topics.values():
            topic.clear()

    def _repeat_map(self) -> None:
        """Latch the map that is in use, so that RViz gets it whatever its topic and its QoS."""
        grid = self._maps.message
        was_asked_for = self._sent_map is not None or self._map_publisher.get_subscription_count()
        if was_asked_for and grid is not None and grid is not self._sent_map:
            self._sent_map = grid
            framed = copy(grid)
            framed.header = Header(frame_id=self._maps.frame)
            self._map_publisher.publish(framed)

    def _draw(self, topics: dict[str, MarkerTopic], scene: Scene, frame: str) -> None:
        for name, topic in topics.items():
            with self._excusing(f'the layer {name}'):
                topic.update(scene, frame, len(scene.fleet))

    @contextmanager
    def _excusing(self, subject: str) -> Iterator[None]:
        """Turn any failure of a block into a warning."""
        try:
            yield
        except Exception as error:
            logger = self._node.get_logger()
            logger.warning(f'cannot draw {subject}: {error!r}', throttle_duration_sec=10)
