"""Reading a plan from start to end, and saying what each feature was taken for."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from wcl_ros import limits
from wcl_ros.errors import InputError
from wcl_ros.files.geojson.coordinates import Frame, to_metres
from wcl_ros.files.geojson.documents import read_documents
from wcl_ros.files.geojson.doors import Doorway
from wcl_ros.files.geojson.enclosures import resolve_enclosures
from wcl_ros.files.geojson.features import Feature, Role, count_rooms_and_doors, list_features
from wcl_ros.files.geojson.free_space import build_free_space
from wcl_ros.files.geojson.levels import select_level
from wcl_ros.files.geojson.mending import mend
from wcl_ros.files.geojson.review import review_outlines, review_plan
from wcl_ros.files.geojson.roles import assign_roles

# Floors that are less than this many metres apart touch.
SEAM_M = 0.001
# A plan in degrees gets a wider seam, since seven decimals of a degree are about a centimetre.
SEAM_FROM_DEGREES_M = 0.02
# An error names at most this many of the things that features are taken for.
MOST_FINDINGS_NAMED = 5


@dataclass(frozen=True)
class Finding:
    """The features, by their labels, that were taken for one thing for one reason."""

    role: str
    reason: str
    features: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class GeoPlan:
    """One level of a plan: its free space in metres, and how that came about."""

    free: shapely.Geometry
    frame: Frame
    level: str | None
    findings: tuple[Finding, ...]


def read_geojson(path: Path, level: str | None = None, unit_m: float | None = None) -> GeoPlan:
    """Read a file, or an IMDF folder or archive. A `unit_m` overrides what the plan says."""
    documents = read_documents(path)
    # Making the shapes of a plan that is too large would take long, so its tags are counted first.
    _check_size(count_rooms_and_doors(documents))
    whole_plan = assign_roles(
        [feature for name, each in documents.items() for feature in list_features(name, each)]
    )
    features, level_name = select_level(whole_plan, level)
    features = _resolve_outlines(features)
    used = [feature for feature in features if feature.role is not Role.NOTHING]
    unused = [feature for feature in features if feature.role is Role.NOTHING]
    _check_size(sum(feature.role in (Role.ROOM, Role.DOOR) for feature in used))
    crs = next((document['crs'] for document in documents.values() if document.get('crs')), None)
    used, frame = to_metres(used, _list_ground(whole_plan), crs, unit_m)
    used = resolve_enclosures(mend(used))
    if not any(feature.is_floor for feature in used):
        raise _explain_missing_floor(used)
    seam_m = SEAM_FROM_DEGREES_M if frame.projection else SEAM_M
    with np.errstate(divide='ignore', invalid='ignore'):  # GEOS raises the flags for no reason.
        free, doorways = build_free_space(used, seam_m)
    if free.is_empty:
        raise _explain_no_space(used)
    features = _dismiss_loose_doors(used, doorways) + unused
    review_plan(features, doorways)
    return GeoPlan(free, frame, level_name, _summarise(features))


def _dismiss_loose_doors(features: list[Feature], doorways: list[Doorway]) -> list[Feature]:
    """Return the features, with no role for a door that has found no wall to open."""
    hung = {doorway.door for doorway in doorways}
    return [
        replace(feature, role=Role.NOTHING, reason=f'{feature.reason}, but at no wall')
        if feature.role is Role.DOOR and feature not in hung
        else feature
        for feature in features
    ]


def _resolve_outlines(features: list[Feature]) -> list[Feature]:
    """Return the features with a level's outline as its floor only if it has no other."""
    if not any(feature.role in (Role.FLOOR, Role.ROOM) for feature in features):
        return features
    review_outlines(features)
    return [
        replace(feature, role=Role.NOTHING, reason="a level's outline")
        if feature.role is Role.OUTLINE
        else feature
        for feature in features
    ]


def _list_ground(whole_plan: list[Feature]) -> list[Feature]:
    """Return the polygons that fix the frame: the floors, or with none the walls around a yard."""
    polygons = [f for f in whole_plan if f.is_polygon and f.role is not Role.NOTHING]
    if not polygons:
        raise _explain_missing_floor(whole_plan)
    ground = [feature for feature in polygons if feature.is_floor] or polygons
    if not any(feature.shape.convex_hull.area for feature in ground):
        raise InputError('its floor has no area, since the corners of each polygon are in line')
    return ground


def _check_size(rooms_and_doors: int) -> None:
    if rooms_and_doors > limits.ROOMS_AND_DOORS:
        raise InputError(
            f'a level has {rooms_and_doors} rooms and doors, over the limit of '
            f'{limits.ROOMS_AND_DOORS}'
        )


def _explain_missing_floor(features: list[Feature]) -> InputError:
    findings = _summarise(features)[:MOST_FINDINGS_NAMED]
    taken = '; '.join(f'{found.role} ({found.reason})' for found in findings)
    return InputError(f'it has no polygon of floor. Its features are taken as: {taken or "none"}')


def _explain_no_space(features: list[Feature]) -> InputError:
    reasons = sorted({f.reason for f in features if f.role in (Role.WALL, Role.OBSTACLE)})
    if reasons and sum(feature.shape.area for feature in features) > SEAM_M**2:
        return InputError(f'its walls and obstacles ({", ".join(reasons)}) cover all its floor')
    return InputError(
        'its floor has next to no area; if it is in degrees, the longitude must come first'
    )


def _summarise(features: list[Feature]) -> tuple[Finding, ...]:
    """Group the features by their role and its reason, in the order of the roles."""
    # The inner dictionaries serve as sets that keep their order.
    labels: dict[tuple[Role, str], dict[str, None]] = defaultdict(dict)
    for feature in features:
        labels[feature.role, feature.reason][feature.label] = None
    findings = []
    for role in Role:
        taken_as = 'floor' if role is Role.OUTLINE else role.value
        for reason in sorted(reason for its_role, reason in labels if its_role is role):
            findings.append(Finding(taken_as, reason, tuple(labels[role, reason])))
    return tuple(findings)
