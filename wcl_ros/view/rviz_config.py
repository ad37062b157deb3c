"""Fitting a configuration of RViz to a floor."""

from copy import deepcopy
from typing import Any, NamedTuple

from wcl_ros.arrays import Array
from wcl_ros.files.yaml_file import as_mapping, require
from wcl_ros.view.stage import WIDTH, Stage


class Framing(NamedTuple):
    """The frame and the stage to open on. By default, those of a coordinator with no floor."""

    frame: str = 'map'
    stage: Stage = Stage()

    @classmethod
    def of_border(cls, frame: str, corners: Array) -> 'Framing':
        """Return the framing of the stage that has these (k, 2) points on its border."""
        left, bottom = corners.min(axis=0).tolist()
        right, top = corners.max(axis=0).tolist()
        return cls(frame, Stage((left + right) / 2, (bottom + top) / 2, (right - left) / WIDTH))


def fit_config(config: dict[str, Any], framing: Framing) -> dict[str, Any]:
    """Return a copy that looks down on the stage."""
    fitted = deepcopy(config)
    manager = require(fitted, 'Visualization Manager')
    as_mapping(manager)
    stage = framing.stage
    manager.setdefault('Global Options', {})['Fixed Frame'] = framing.frame
    manager.setdefault('Views', {})['Current'] = {
        'Class': 'rviz_default_plugins/TopDownOrtho',
        'Name': 'Current View',
        'Target Frame': '<Fixed Frame>',
        'Scale': 1 / stage.pixel,
        'X': stage.x,
        'Y': stage.y,
    }
    return fitted
