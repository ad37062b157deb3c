"""Telling the paper around a building from the floor within it.

The paper is what a square, wider than a door, can reach from beyond the edge of the image.
"""

import numpy as np
from scipy import ndimage

from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.files.image.ink import SPECK_PIXELS
from wcl_ros.files.text import warn

DOOR_M = 2.0  # Gaps in the outer wall up to this many metres wide are always closed.
GATE_M = 5.0  # Gaps up to this many metres wide are closed if much of the building depends on it.
GATE_GAIN = 1.25  # That is so if closing them makes the floor more than this many times as large.
MOST_OPEN = 0.15  # A building has walls along all but this share of its outline.
# A plan has buildings if more than this share of its ink is theirs. Otherwise it is an open floor.
BUILDING_INK_SHARE = 1 / 3
NOTABLE_MARGIN = 0.1  # A margin that is left out gets a warning above this share of the floor.
# The outermost line may be the sheet's frame if a building fills more than this share of it.
FRAMED_SHARE = 0.125
# It is the frame if it is also thinner than this share of the width of the building's walls.
FRAME_STROKE_SHARE = 0.7
WALL_REACH_PIXELS = 5  # Those walls are the ink within this many pixels of the building's floor.
ADVICE = "point at the floor with --inside X Y (in a scenario, as 'inside')"


def find_floor(ink: Array, resolution_m: float, inside: Array) -> Array:
    """Tell which pixels are floor. Row 0 is at the bottom.

    Given (n, 2) points `inside`, in metres, only the parts that hold them are floor.
    """
    inside_pixels = _to_pixels(inside, ink, resolution_m)
    strokes = _drop_dust(ink)
    paper = _find_paper(strokes, resolution_m)
    paper = _look_within_frame(strokes, paper, resolution_m, inside_pixels)
    if paper is not None and paper[inside_pixels].any():
        paper = None
    floor = ~ink if paper is None else ~ink & ~paper
    if len(inside):
        parts, _ = ndimage.label(floor)
        floor = np.isin(parts, parts[inside_pixels])
    if paper is None:
        _warn_if_margin_is_floor(floor, ink)
    elif not len(inside):
        _warn_of_wide_margin(floor, paper, resolution_m)
        _warn_of_closed_parts(floor, resolution_m)
    return floor


def _warn_if_margin_is_floor(floor: Array, ink: Array) -> None:
    edge = np.concatenate([floor[0], floor[-1], floor[:, 0], floor[:, -1]])
    is_mostly_floor = edge.mean() > 0.5
    if is_mostly_floor and ink.any():
        warn(
            'its white margin counts as floor; if that is the outside, close the gaps in the '
            'outer wall, or fill the margin in'
        )


def _warn_of_wide_margin(floor: Array, paper: Array, resolution_m: float) -> None:
    if paper.sum() > NOTABLE_MARGIN * floor.sum():
        area = np.count_nonzero(paper) * resolution_m**2
        warn(
            f'the white margin around the building, {area:.0f} m², is not floor; if it is, {ADVICE}'
        )


def _drop_dust(ink: Array) -> Array:
    """Return the ink without its specks, which would shut the paper off as walls do."""
    marks, _ = ndimage.label(ink, np.ones((3, 3)))
    is_large = np.bincount(marks.ravel()) >= SPECK_PIXELS
    return ink & is_large[marks]


def _warn_of_closed_parts(floor: Array, resolution_m: float) -> None:
    parts, _ = ndimage.label(floor)
    areas_m2 = np.bincount(parts.ravel())[1:] * resolution_m**2
    if (count := np.count_nonzero(areas_m2 > DOOR_M**2)) > 1:
        warn(f'it has {count} closed parts; if one is no floor, as a title block is not, {ADVICE}')


def _to_pixels(points: Array, ink: Array, resolution_m: float) -> tuple[Array, Array]:
    """Return the rows and the columns of points, which must be on blank pixels."""
    height_m, width_m = np.array(ink.shape) * resolution_m
    for x, y in points:
        if not (0 <= x < width_m and 0 <= y < height_m):
            raise InputError(
                f'the inside point ({x:g}, {y:g}) is off the image, which reaches from (0, 0) at '
                f'its lower left to ({width_m:g}, {height_m:g}) m'
            )
        if ink[int(y / resolution_m), int(x / resolution_m)]:
            raise InputError(f'the inside point ({x:g}, {y:g}) is on a wall')
    columns, rows = (points / resolution_m).astype(int).T
    return rows, columns


def _find_paper(ink: Array, resolution_m: float) -> Array | None:
    """Return the blank pixels around the building, or None if the ink encloses no building."""
    by_doors = _flood(ink, DOOR_M / resolution_m)
    by_gates = _flood(ink, GATE_M / resolution_m)
    if by_doors is None or by_gates is None:
        return by_gates if by_doors is None else by_doors
    floor_by_doors = np.count_nonzero(~ink & ~by_doors)
    floor_by_gates = np.count_nonzero(~ink & ~by_gates)
    return by_gates if floor_by_gates > GATE_GAIN * floor_by_doors else by_doors


def _flood(ink: Array, gap_pixels: float) -> Array | None:
    """Return the paper if gaps up to this width are closed, or None if that leaves no building."""
    side = 2 * int(min(gap_pixels, max(ink.shape)) / 2) + 3
    ink = np.pad(ink, side)
    # The square starts in a corner of the padding, and the paper is all that it can sweep.
    centres, _ = ndimage.label(~ndimage.maximum_filter(ink, side))
    paper = ndimage.maximum_filter(centres == centres[0, 0], side)
    paper |= _find_recesses(ink, paper)
    floor = ~ink & ~paper
    facade = _touch(paper) & ~paper
    is_open = np.count_nonzero(facade & floor) > MOST_OPEN * np.count_nonzero(facade)
    if is_open or not _has_buildings(floor, ink, ~paper):
        return None
    return paper[side:-side, side:-side]


def _find_recesses(ink: Array, paper: Array) -> Array:
    """Return the blank pieces that the square has missed, but that lie wide open to the paper."""
    pieces, count = ndimage.label(~ink & ~paper)
    is_mouth = _touch(paper) & (pieces > 0)
    is_outline = _touch(pieces == 0) & (pieces > 0)
    mouth_pixels = np.bincount(pieces[is_mouth], minlength=count + 1)
    outline_pixels = np.bincount(pieces[is_outline], minlength=count + 1)
    is_recess = mouth_pixels > MOST_OPEN * outline_pixels
    return is_recess[pieces]


def _has_buildings(floor: Array, ink: Array, built: Array) -> bool:
    """Tell whether much of the ink belongs to buildings, not to things on an open floor."""
    blocks, count = ndimage.label(built)
    floor_pixels = np.bincount(blocks[floor], minlength=count + 1)
    # Outlines are counted, so that a solid logo or a dark border weighs no more than a thin line.
    ink_pixels = np.bincount(blocks[ink & _touch(~ink)], minlength=count + 1)
    is_building = floor_pixels > ink_pixels
    return bool(ink_pixels[is_building].sum() > BUILDING_INK_SHARE * ink_pixels.sum())


def _look_within_frame(
    ink: Array, paper: Array | None, resolution_m: float, inside_pixels: tuple[Array, Array]
) -> Array | None:
    """Return the paper anew if the outermost line is the frame of the sheet, and not a wall."""
    if paper is None:
        return None
    strokes, _ = ndimage.label(ink, np.ones((3, 3)))
    is_outermost = ink & _touch(np.pad(paper, 1, constant_values=True))[1:-1, 1:-1]
    frame = strokes == np.bincount(strokes[is_outermost]).argmax()
    inner_ink = ink & ~frame & ndimage.binary_fill_holes(frame)
    inner_paper = _find_paper(inner_ink, resolution_m) if inner_ink.any() else None
    if inner_paper is None:
        return paper
    building = ~ink & ~inner_paper
    inside_rows, _ = inside_pixels
    if len(inside_rows):
        return inner_paper if building[inside_pixels].all() else paper
    is_large = building.sum() > FRAMED_SHARE * np.count_nonzero(~ink & ~paper)
    walls = inner_ink & _touch(building, WALL_REACH_PIXELS)
    is_thin = _measure_stroke(frame) < FRAME_STROKE_SHARE * _measure_stroke(walls)
    if is_large and is_thin:
        return inner_paper
    if is_large:
        warn(f"all within its outermost line is floor; if that line is the sheet's frame, {ADVICE}")
    return paper


def _measure_stroke(ink: Array) -> float:
    """Return the mean width of lines in pixels, as twice their area over their outline."""
    sides = np.count_nonzero(np.diff(np.pad(ink, 1), axis=0))
    sides += np.count_nonzero(np.diff(np.pad(ink, 1), axis=1))
    return 2 * int(np.count_nonzero(ink)) / max(int(sides), 1)


def _touch(selected: Array, pixels: int = 1) -> Array:
    """Return the pixels that are selected, or within so many pixels of one that is."""
    return ndimage.maximum_filter(selected, 2 * pixels + 1)
