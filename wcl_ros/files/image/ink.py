"""Which pixels of a plan are ink, whatever the shades of its paper and its walls."""

import numpy as np
from scipy import ndimage

from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.files.text import warn

UNKNOWN_GREY = 205  # Nav2's map_saver writes this for an unknown cell, so it is never floor.
FAINTEST_LINE = 20  # A line is darker than its surroundings by at least this many greys.
THICKEST_LINE_M = 0.6  # A mark that is wider than this many metres is an area, and not a line.
SPECK_PIXELS = 16  # A faint mark with fewer pixels than this is noise.
MOST_CLEAN_SHADES = 16  # A clean drawing has at most this many shades. One with more is noisy.
STRAY_SHARE = 0.005  # Noise may make this share of the pixels lighter than the paper.
MID_GREY = 255 // 2  # Paper may be off white, but a shade up to this one is never paper.
# On off-white paper, a grey up to this share of the paper's is ink, as `UNKNOWN_GREY` is on white.
INK_SHADE_SHARE = 0.81
# A floor is painted if wide light areas make up more than this share of the opaque pixels.
PAINTED_SHARE = 0.25
NEGATIVE_INK_SHARE = 0.75  # An image with a larger share of ink may be a negative.
DARKEST_SHADING = 100  # A wide area up to this grey is meant to be solid, and is no coloured room.
NOTABLE_SHADING = 0.05  # Shaded areas get a warning if they exceed this share of the blank ones.


def flatten(grey: Array, opacity: Array, resolution_m: float) -> Array:
    """Return the greys of an image that may be transparent in places.

    If it has wide light areas, the floor is painted, and what is clear is not floor. Otherwise it
    is a drawing on a clear sheet, which is laid on white paper.
    """
    is_opaque = opacity == 255
    if is_opaque.all():
        return grey
    if not opacity.any():
        raise InputError('it is wholly transparent')
    is_painted = _keep_wide(is_opaque & (grey > UNKNOWN_GREY), resolution_m)
    if is_painted.sum() > PAINTED_SHARE * is_opaque.sum():
        return np.where(is_opaque, grey, np.uint8(UNKNOWN_GREY))
    darkness = (255 - grey).astype(np.uint16) * opacity // 255
    if darkness.max() < FAINTEST_LINE:  # The lines are white, for a dark screen.
        return 255 - opacity
    return (255 - darkness).astype(np.uint8)


def find_ink(grey: Array, resolution_m: float) -> Array:
    """Tell which pixels are walls, or anything else that is not floor."""
    counts = np.bincount(grey.ravel(), minlength=256)
    is_noisy = np.count_nonzero(counts) > MOST_CLEAN_SHADES
    # The paper is the lightest shade, but for a few pixels that noise has made lighter still.
    pixels_as_light = counts[::-1].cumsum()[::-1]
    stray_pixels = STRAY_SHARE * grey.size if is_noisy else 0
    paper_shade = np.flatnonzero(pixels_as_light > stray_pixels).max()
    without_lines = ndimage.grey_closing(grey, _count_pixels_over_a_line(resolution_m))
    line_shade = _find_line_shade(grey, without_lines)
    halfway = (paper_shade + line_shade) / 2
    threshold = max(min(UNKNOWN_GREY, INK_SHADE_SHARE * paper_shade), halfway, MID_GREY)
    ink = grey <= threshold
    _warn_of_shading(without_lines, ink, threshold, resolution_m)
    if is_noisy:
        ink = _drop_specks(ink, is_strong=grey <= (halfway + line_shade) / 2)
    if not _keep_wide(~ink, resolution_m).any() and NEGATIVE_INK_SHARE < ink.mean() < 1:
        warn('only thin lines are light, and count as floor; if they are walls, invert the image')
    return ink | _find_pale_walls(without_lines - grey, ink, resolution_m)


def _count_pixels_over_a_line(resolution_m: float) -> int:
    """Return the side of a square that fits within no line. It is odd, to have a middle."""
    return 2 * int(THICKEST_LINE_M / resolution_m / 2) + 3


def _keep_wide(selected: Array, resolution_m: float) -> Array:
    """Return the selected pixels without those that form mere lines."""
    return ndimage.grey_opening(selected, _count_pixels_over_a_line(resolution_m))


def _find_pale_walls(contrast: Array, ink: Array, resolution_m: float) -> Array:
    """Return the walls that are paler than the rest of the ink, as partitions often are.

    They are told from grid lines by their thickness, and from noise by their length.
    """
    is_pale = (contrast >= FAINTEST_LINE + np.median(contrast)) & ~ink
    is_pale = ndimage.binary_opening(is_pale, np.ones((2, 2)))
    marks, count = ndimage.label(is_pale)
    lengths = [max(marks[box].shape) for box in ndimage.find_objects(marks)]
    is_long = np.zeros(count + 1, bool)
    is_long[1:] = np.array(lengths) > _count_pixels_over_a_line(resolution_m)
    return is_long[marks]


def _find_line_shade(grey: Array, without_lines: Array) -> int:
    """Return the median grey of thin marks, in which the stronger count for more; 0 for none."""
    contrast = without_lines - grey
    is_line = contrast >= FAINTEST_LINE
    weights = np.bincount(grey[is_line], contrast[is_line].astype(float) ** 2, 256).cumsum()
    return int(np.searchsorted(weights, weights[-1] / 2))


def _drop_specks(ink: Array, is_strong: Array) -> Array:
    """Return the ink without the marks that are both small and faint."""
    marks, count = ndimage.label(ink, np.ones((3, 3)))
    is_real = np.bincount(marks[ink], minlength=count + 1) >= SPECK_PIXELS
    is_real[marks[ink & is_strong]] = True
    return is_real[marks]


def _warn_of_shading(
    without_lines: Array, ink: Array, threshold: float, resolution_m: float
) -> None:
    """Warn of wide areas in a middle shade, which may be rooms that are coloured in."""
    is_shaded = (without_lines > DARKEST_SHADING) & (without_lines <= threshold)
    shaded = np.count_nonzero(is_shaded & (without_lines != UNKNOWN_GREY))
    if shaded > NOTABLE_SHADING * np.count_nonzero(~ink):
        warn(
            f'{shaded * resolution_m**2:.0f} m² are shaded or coloured too darkly to be floor; '
            'if they are floor, make them white'
        )
