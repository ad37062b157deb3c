"""Zones as a mask for Nav2's costmap filters: a map file that map_server can serve."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
import yaml
from PIL import Image

from wcl_ros.errors import InputError
from wcl_ros.files.image.pixels import check_size
from wcl_ros.world.grid import FREE, OCCUPIED, OCCUPIED_THRESH, Grid

SLIVER = 1e-3  # A zone that reaches into a cell by less than this share of it does not mark it.


def draw_mask(
    areas: Sequence[shapely.Geometry], bounds: Sequence[float], resolution: float
) -> Grid:
    """Return a grid over some bounds, in which each cell that an area reaches into is occupied.

    It is never turned, since Nav2's filters ignore the yaw of a mask's origin.
    """
    left, bottom, right, top = bounds
    columns = int(np.ceil((right - left) / resolution - SLIVER))
    rows = int(np.ceil((top - bottom) / resolution - SLIVER))
    check_size(columns, rows)
    # From here on, lengths are in cells, and x and y are the centres of the cells.
    x, y = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows) + 0.5, copy=False)
    zones = shapely.transform(shapely.union_all(areas), lambda xy: (xy - bounds[:2]) / resolution)
    shapely.prepare(zones)
    marked = shapely.contains_xy(zones, x, y)
    # A zone may also reach into a cell whose centre lies just outside it.
    near = shapely.contains_xy(zones.buffer(1), x, y) & ~marked
    half = 0.5 - SLIVER
    cells = shapely.box(x[near] - half, y[near] - half, x[near] + half, y[near] + half)
    marked[near] = shapely.intersects(zones, cells)
    return Grid(np.where(marked, OCCUPIED, FREE).astype(np.int8), resolution, (left, bottom, 0.0))


def write_mask(mask: Grid, path: Path) -> None:
    """Write a YAML file, and an image beside it. Neither may exist, since it could be a map."""
    if path.suffix.lower() not in ('.yaml', '.yml'):
        raise InputError(f"{path}: a mask's name ends in .yaml")
    image = path.with_suffix('.pgm')
    for file in (path, image):
        if file.exists():
            raise InputError(f'{file}: it exists already; remove it, or choose another name')
    entries = {
        'image': image.name,
        'mode': 'trinary',
        'resolution': mask.resolution,
        'origin': [round(float(number), 6) for number in mask.origin],
        'negate': 0,
        'occupied_thresh': OCCUPIED_THRESH,
        'free_thresh': 0.196,
    }
    greys = np.where(mask.cells[::-1] == OCCUPIED, 0, 254).astype(np.uint8)
    Image.fromarray(greys).save(image)
    path.write_text(yaml.safe_dump(entries, default_flow_style=None, sort_keys=False))
