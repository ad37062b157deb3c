"""The levels of a plan, and the features of the one that is chosen."""

import re
from dataclasses import dataclass, replace

import shapely

from wcl_ros.errors import InputError
from wcl_ros.files.geojson.features import Feature, Role, get_shapes, name_features
from wcl_ros.files.text import list_some, warn

NUMBER = r'[-+]?\d{1,9}(?:\.\d+)?'
# Other makers' keys, such as `floor_id`, may name a level, but also a material or a mere serial.
LEVEL_LIKE = re.compile(r'(level|floor|store?y)[ _:]?(ids?|name|number|no|ref)?|ordinal')
# Groups of floors are stacked if their areas add up to over this many times the area under them.
STACKED_AREA_RATIO = 1.2
MOST_LEVELS_NAMED = 40  # A message names at most this many levels.


@dataclass(frozen=True)
class Level:
    """A level.

    Attributes:
        key: What features call it.
        names: What people call it, the shortest first.
        storey: Its number from the ground, if known. Levels of several buildings may share one.
    """

    key: str
    names: tuple[str, ...]
    storey: str | None

    def __str__(self) -> str:
        others = [name for name in self.names if name not in (self.names[0], self.key, self.storey)]
        return f'{self.names[0]} ({others[0]})' if others else self.names[0]


def select_level(features: list[Feature], wanted: str | None) -> tuple[list[Feature], str | None]:
    """Return the features of one level, and its name. A feature with no level is on every one."""
    features = _adopt_level_key(features, wanted)
    keys = {feature: _list_keys(feature) for feature in features}
    # A door on another level, as at the top of a stair, does not make that level part of the plan.
    shaping = [f for f in features if keys[f] and f.role not in (Role.NOTHING, Role.DOOR)]
    levels = _describe_levels({key for feature in shaping for key in keys[feature]}, features)
    if not levels:
        if wanted is not None:
            warn(f'the level {wanted} has no effect, since the plan names no levels')
        return features, None
    if wanted is None:
        chosen = _find_only_storey(levels, [keys[feature] for feature in shaping])
    else:
        chosen = _look_up(levels, _normalise(wanted))
    homeless = [feature for feature in features if feature.is_floor and not keys[feature]]
    if homeless and len(chosen) < len(levels):
        warn(f'{name_features(homeless)} has no level, and is taken to be on every one')
    chosen_keys = {level.key for level in chosen}
    kept = [feature for feature in features if not keys[feature] or keys[feature] & chosen_keys]
    return kept, ', '.join(dict.fromkeys(level.names[0] for level in chosen))


def _adopt_level_key(features: list[Feature], wanted: str | None) -> list[Feature]:
    """Return the features with a `level`, if none has one but a key of their maker's means it.

    Such a key means a level if floors with different values lie on top of each other, or if the
    user asks for one of its values.
    """
    floors = [feature for feature in features if feature.is_floor]
    if any(map(_list_keys, floors)):
        return features
    for key in sorted({key for floor in floors for key in floor.tags if LEVEL_LIKE.fullmatch(key)}):
        groups: dict[str, list[Feature]] = {}
        for floor in floors:
            if key in floor.tags:
                groups.setdefault(floor.get_word(key), []).append(floor)
        if (wanted or '').lower() in groups or _are_stacked(list(groups.values())):
            return [
                replace(feature, tags=feature.tags | {'level': feature.tags[key]})
                if key in feature.tags
                else feature
                for feature in features
            ]
    return features


def _are_stacked(groups: list[list[Feature]]) -> bool:
    """Tell whether groups of floors overlap by more than a rug overlaps its room."""
    outlines = [shapely.union_all(shapely.buffer(get_shapes(group), 0)) for group in groups]
    footprint = shapely.union_all(outlines)
    return bool(shapely.area(outlines).sum() > STACKED_AREA_RATIO * footprint.area)


def _list_keys(feature: Feature) -> set[str]:
    """Return the levels that a feature is on."""
    tags = feature.tags
    if _is_imdf_level(feature):
        return {_normalise(tags['id'])}
    if 'level_id' in tags:
        return {_normalise(tags['level_id'])}
    values = [tags[key] for key in ('level', 'repeat_on') if key in tags]
    # These keys may also give a floor's material, so only a number counts.
    numbered = [
        tags[key] for key in ('floor', 'storey') if re.fullmatch(NUMBER, feature.get_word(key))
    ]
    return {key for value in values or numbered for key in _expand(value)}


def _is_imdf_level(feature: Feature) -> bool:
    return feature.reason == 'feature_type=level' and 'id' in feature.tags


def _expand(value: object) -> list[str]:
    """Return the levels of a value such as `0`, `0;1` or `-2-3`."""
    keys: list[str] = []
    for entry in value if isinstance(value, list) else str(value).split(';'):
        span = re.fullmatch(r'(-?\d{1,3}) ?- ?(-?\d{1,3})', str(entry).strip())
        if span:
            low, high = sorted(map(int, span.groups()))
            keys += map(str, range(low, high + 1))
        elif str(entry).strip():
            keys.append(_normalise(entry))
    return keys


def _normalise(name: object) -> str:
    """Return a name with a number in one spelling: `1.0` becomes `1`, and `-0` becomes `0`."""
    text = str(name).strip()
    return f'{float(text) + 0:.12g}' if re.fullmatch(NUMBER, text) else text


def _describe_levels(keys: set[str], features: list[Feature]) -> list[Level]:
    """Return the levels from the lowest up, with the names that their outlines give them."""
    levels = {key: Level(key, (key,), key if re.fullmatch(NUMBER, key) else None) for key in keys}
    for feature in features:
        own = _list_keys(feature) if feature.role is Role.OUTLINE else set()
        if len(own) != 1:
            continue
        (key,) = own
        labels = [feature.tags.get(tag) for tag in ('short_name', 'level:ref', 'name')]
        names = [name for label in labels for name in _list_translations(label)]
        if _is_imdf_level(feature):
            storey = _normalise(feature.tags['ordinal']) if 'ordinal' in feature.tags else None
            levels[key] = Level(key, (*names, storey or key), storey)
        else:
            levels[key] = Level(key, (key, *names), levels[key].storey)
    return sorted(levels.values(), key=_rank)


def _rank(level: Level) -> tuple[float, str]:
    """Return the key that sorts levels from the lowest up, with the unnumbered ones last."""
    is_numbered = re.fullmatch(NUMBER, level.storey or '')
    height = float(level.storey or 0) if is_numbered else float('inf')
    return height, level.names[0]


def _list_translations(label: object) -> list[str]:
    texts = label.values() if isinstance(label, dict) else [label]
    return [_normalise(text) for text in texts if text is not None]


def _find_only_storey(levels: list[Level], memberships: list[set[str]]) -> list[Level]:
    """Return the levels of the storey that every feature is on, or refuse to choose."""
    storeys = {level.key: level.storey or level.key for level in levels}
    common = set.intersection(*({storeys[key] for key in keys} for keys in memberships))
    if not common:
        raise InputError(
            f'it has the levels {_name(levels)}; choose one with --level (in a scenario, '
            "as 'level')"
        )
    lowest = next(storeys[level.key] for level in levels if storeys[level.key] in common)
    return [level for level in levels if storeys[level.key] == lowest]


def _look_up(levels: list[Level], wanted: str) -> list[Level]:
    """Return the levels that have this as their first name; or else as any name, key or storey."""
    folded = wanted.casefold()
    found = [level for level in levels if level.names[0].casefold() == folded]
    found = found or [
        level for level in levels if folded in map(str.casefold, (level.key, *level.names))
    ]
    if not found:
        raise InputError(f"it has no level '{wanted}', only {_name(levels)}")
    if len({level.storey for level in found}) > 1:
        keys = list_some([level.key for level in found])
        raise InputError(f"several storeys are called '{wanted}'; choose one by its id: {keys}")
    return found


def _name(levels: list[Level]) -> str:
    """Return levels as a message names them. Those of several buildings may share a name."""
    return list_some(list(dict.fromkeys(map(str, levels))), MOST_LEVELS_NAMED)
