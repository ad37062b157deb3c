"""Warnings of features that may not do what their maker meant."""

import numpy as np
import shapely

from wcl_ros.arrays import Array
from wcl_ros.files.geojson.doors import Doorway
from wcl_ros.files.geojson.features import Feature, Role, get_shapes, name_features
from wcl_ros.files.geojson.roles import (
    NOT_INDOORS,
    UNTAGGED_LINE,
    UNTAGGED_POLYGON,
    find_stray_word,
    is_called_a_room,
)
from wcl_ros.files.text import warn

LEAST_DRAWN_SHARE = 0.8  # A level gets a warning if less than this share of its outline is drawn.
ADVICE = 'for an obstacle, give it the property "type": "obstacle"'


def review_plan(features: list[Feature], doorways: list[Doorway]) -> None:
    """Warn of all that is doubtful. The shapes of the features that are used are in metres."""
    plain_floors = [feature for feature in features if feature.reason == UNTAGGED_POLYGON]
    # An indoor plan is full of signs and footways, but in a plain one every line is meant.
    if len(plain_floors) == sum(feature.is_floor for feature in features):
        lines = [feature for feature in features if feature.reason == UNTAGGED_LINE]
        if lines:
            warn(f'{name_features(lines)} has no area, and is not used; {ADVICE}')
    skipped = [feature for feature in features if feature.reason == NOT_INDOORS]
    if skipped:
        warn(f'{name_features(skipped)} is not tagged as an indoor space, and is not floor')
    _review_plain_floors(plain_floors)
    _review_rooms(features, doorways)
    _review_doors(features, doorways)


def review_outlines(features: list[Feature]) -> None:
    """Warn if much of a level is not drawn, as when a plan has its rooms but not its corridors."""
    outline = sum(f.shape.area for f in features if f.role is Role.OUTLINE)
    drawn = sum(f.shape.area for f in features if f.role not in (Role.OUTLINE, Role.NOTHING))
    if drawn < LEAST_DRAWN_SHARE * outline:
        warn(
            f"{1 - drawn / outline:.0%} of the level's outline has no room or corridor in it, "
            'and is not floor'
        )


def _review_plain_floors(floors: list[Feature]) -> None:
    shapes = get_shapes(floors)
    tree = shapely.STRtree(shapes)
    outer, inner = tree.query(shapes, 'contains')
    inner = inner[inner != outer]
    if within := [floors[row] for row in np.unique(inner)]:
        warn(f'{name_features(within)} lies within another, and counts as floor; {ADVICE}')
    if worded := [floor for floor in floors if find_stray_word(floor)]:
        tag = find_stray_word(worded[0])
        warn(f'{name_features(worded)} counts as floor, though it has a tag like {tag}; {ADVICE}')
    rooms = [floor for floor in floors if is_called_a_room(floor)]
    room, neighbour = tree.query(get_shapes(rooms), 'touches')
    if len(neighbour):
        warn(
            f'{name_features(rooms[row] for row in room)} is called a room, but the plan has no '
            'doors, so the edges that it shares are open floor; for walls, tag it "indoor": "room"'
        )


def _review_rooms(features: list[Feature], doorways: list[Doorway]) -> None:
    rooms = [feature for feature in features if feature.role is Role.ROOM]
    if not rooms or sum(feature.is_floor for feature in features) == 1:
        return
    passages = shapely.STRtree([doorway.passage for doorway in doorways])
    has_door = set(passages.query(get_shapes(rooms), 'intersects')[0].tolist())
    if shut := [room for row, room in enumerate(rooms) if row not in has_door]:
        warn(
            f'{len(shut)} of {len(rooms)} rooms have no door or opening, so walls shut them off: '
            f'{name_features(shut)}'
        )


def _review_doors(features: list[Feature], doorways: list[Doorway]) -> None:
    """Warn of doors that hint at a wall, or at a corridor, which the plan does not have."""
    passages = shapely.STRtree([doorway.passage for doorway in doorways])

    def count_at_each_door(*roles: Role) -> Array:
        shapes = get_shapes(feature for feature in features if feature.role in roles)
        return np.bincount(passages.query(shapes, 'intersects')[1], minlength=len(doorways))

    def name_doors(is_named: Array) -> str:
        return name_features(doorways[row].door for row in np.flatnonzero(is_named))

    open_floors = count_at_each_door(Role.FLOOR)
    rooms = count_at_each_door(Role.ROOM)
    is_idle = (open_floors > 1) & (rooms == 0) & (count_at_each_door(Role.WALL) == 0)
    if is_idle.any():
        warn(
            f'{name_doors(is_idle)} is a door between two open floors, whose whole shared edge is '
            'open; for a wall there, make one of them a room'
        )
    leads_nowhere = rooms == 1
    roles = [feature.role for feature in features]
    if leads_nowhere.sum() > 1 and roles.count(Role.ROOM) > 1 and Role.FLOOR not in roles:
        warn(
            f'{name_doors(leads_nowhere)} is a door that leads to no floor; if a corridor is '
            'there, draw it'
        )
