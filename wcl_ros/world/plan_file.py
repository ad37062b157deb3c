"""Floor plans from any kind of file: a Nav2 map, a bare image, or GeoJSON."""

from dataclasses import dataclass
from pathlib import Path

from wcl_ros.errors import InputError
from wcl_ros.files import kinds
from wcl_ros.files.geojson import read_geojson
from wcl_ros.files.projection import Projection
from wcl_ros.files.text import naming, warn
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import Grid
from wcl_ros.world.map_file import read_bare_image, read_map


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """What a plan's file holds: a grid, or else polygons, which may have been in degrees."""

    source: Grid | Floor
    projection: Projection | None = None

    @property
    def grid(self) -> Grid | None:
        """The grid, if it is one."""
        return self.source if isinstance(self.source, Grid) else None

    def to_floor(self) -> Floor:
        """Return the free space."""
        return Floor.from_grid(self.source) if isinstance(self.source, Grid) else self.source


def read_plan(path: Path, resolution: float | None = None) -> FloorPlan:
    """Read a floor plan. Only a bare image takes a `resolution`, in metres a pixel."""
    kind = kinds.identify(path)
    if kind == kinds.IMAGE:
        with naming(path):
            if resolution is None:
                raise InputError(_ask_for_resolution(path))
            return FloorPlan(read_bare_image(path, resolution))
    if resolution is not None:
        warn(f'the resolution has no effect, since {path.name} is no bare image')
    if kind == kinds.GEOJSON or (kind is None and path.suffix.lower() in ('.geojson', '.json')):
        with naming(path):
            free, projection = read_geojson(path)
            return FloorPlan(Floor(free), projection)
    return FloorPlan(read_map(path))


def _ask_for_resolution(image: Path) -> str:
    beside = image.with_suffix('.yaml')
    known = kinds.identify(beside) == kinds.NAV2_MAP
    return (
        f'this is an image; give {beside if known else "the YAML file of its map"} instead, or its '
        "metres a pixel as --resolution (in a scenario, as 'resolution')"
    )
