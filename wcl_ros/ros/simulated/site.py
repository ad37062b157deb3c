"""The simulated site over ROS: its map, its drawing, and the clicks that change it."""

from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from wcl_ros.ros.messages import LATCHED, make_grid_message, read_frame
from wcl_ros.ros.outputs.marker_topics import LayerTopic
from wcl_ros.ros.simulated.poses import FRAME
from wcl_ros.sim.hand import Hand, put_on_map
from wcl_ros.sim.robots import SimulatedRobots
from wcl_ros.sim.scenario import Scenario
from wcl_ros.view.layers import Layer
from wcl_ros.view.robots import ARROW_PIXELS
from wcl_ros.view.site import SiteScene, draw_site
from wcl_ros.view.stage import Stage
from wcl_ros.world.grid import FREE, OCCUPIED


class SiteTopics:
    """Publishes the map, and again whenever a click has changed it."""

    def __init__(
        self, node: Node, map_topic: str, scenario: Scenario, robots: SimulatedRobots
    ) -> None:
        self._node = node
        self._robots = robots
        self._stage = Stage.around(scenario.ground.free)
        self._hand = Hand(robots, reach=self._stage.pixel * ARROW_PIXELS / 2)
        # All that a scenario takes for a wall is published as occupied, however faint it is.
        grid = scenario.premises.grid or scenario.ground.to_grid()
        cells = np.where(grid.cells > FREE, OCCUPIED, grid.cells).astype(np.int8)
        self._grid = replace(grid, cells=cells)
        self._map_publisher = node.create_publisher(OccupancyGrid, map_topic, LATCHED)
        self._publish_map()
        self._markers = LayerTopic(node, '~/view/site', Layer(draw_site))
        node.create_subscription(PointStamped, 'clicked_point', self._on_click, 10)

    def draw(self) -> None:
        """Send the drawing of the site, if someone watches and it is due."""
        if self._markers.is_wanted:
            scene = SiteScene(self._robots.site, self._stage, self._hand.answer)
            self._markers.update(scene, FRAME, len(self._robots.fleet))

    def _publish_map(self) -> None:
        grid = put_on_map(self._grid, self._hand.mapped_pallets)
        self._map_publisher.publish(make_grid_message(grid, FRAME))

    def _on_click(self, message: PointStamped) -> None:
        logger = self._node.get_logger()
        place = np.array([message.point.x, message.point.y])
        if read_frame(message) != FRAME or not np.isfinite(place).all():
            topic = self._node.resolve_topic_name('clicked_point')
            logger.warning(f"ignoring {topic}: a click must be finite and in the frame '{FRAME}'")
            return
        mapped_before = self._hand.mapped_pallets
        self._hand.click(place)
        logger.info(self._hand.answer)
        if self._hand.mapped_pallets != mapped_before:
            self._publish_map()
