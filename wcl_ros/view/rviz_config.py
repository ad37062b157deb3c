"""Fitting a configuration of RViz to a floor."""

from pathlib import Path
from typing import NamedTuple

import yaml

from wcl_ros.arrays import Array
from wcl_ros.files.text import naming
from wcl_ros.files.yaml_file import as_mapping, read_yaml, require
from wcl_ros.view.stage import WIDTH, Stage

MANAGER = 'Visualization Manager'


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


class Config:
    """A file of RViz, with its displays, tools and window as they are."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        with naming(path):
            self._document = read_yaml(path)
            with naming(MANAGER):
                self._manager = as_mapping(require(self._document, MANAGER))
                self._options = as_mapping(self._manager.get('Global Options', {}))
                self._views = as_mapping(self._manager.get('Views', {}))

    def fit(self, framing: Framing) -> str:
        """Return the text of a copy that looks down on a stage."""
        view = {
            'Class': 'rviz_default_plugins/TopDownOrtho',
            'Name': 'Current View',
            'Target Frame': '<Fixed Frame>',
            'Scale': 1 / framing.stage.pixel,
            'X': framing.stage.x,
            'Y': framing.stage.y,
        }
        changes = {
            'Global Options': self._options | {'Fixed Frame': framing.frame},
            'Views': self._views | {'Current': view},
        }
        return yaml.safe_dump(self._document | {MANAGER: self._manager | changes}, sort_keys=False)
