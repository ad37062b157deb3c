"""The connected empty patches of a layout, and which of them are holes.

Take the gap as the height of a landscape. A patch is a hill: triangles that are joined by high
passages, around a summit. It is a hole if its summit is high enough, and well above the widest way
out of the layout. Otherwise it is a chance gap, or a bay in the layout's outline.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from wcl_ros.arrays import Array
from wcl_ros.coverage.peaks import DISTANCE_TIE
from wcl_ros.holes.field import GapField

# A passage of this share of the smallest hole joins two patches, so that jitter splits no hole.
NECK = 0.85
ENCLOSED = 1.2  # A hole's gap exceeds that on its widest way out by this factor. A bay's does not.


class Patches(NamedTuple):
    """Sets of triangles, each around a place that is farther from the robots than its surroundings.

    Attributes:
        label: (t,), for each triangle, a number that only those of its patch share.
        top: (p,), the triangle with the largest gap in each patch; the largest first.
        is_hole: (p,), which of them count as holes.
    """

    label: Array
    top: Array
    is_hole: Array


def find_empty_patches(field: GapField) -> Patches:
    """Return the patches, of which those are holes that are too large to be chance, and no bays."""
    sides = field.sides
    neck = NECK * field.smallest
    way_out = _measure_ways_out(sides, field.passage, neck, len(field.gap))
    level = np.maximum(way_out, neck)
    label, top = _join(field, field.passage > level[sides[:, 0]])
    is_enclosed = field.gap[top] > ENCLOSED * way_out[top]
    top = top[_find_summits(field)[top] & is_enclosed]
    return Patches(label, top, field.gap[top] > field.smallest)


def find_uncovered_patches(field: GapField, reach: float) -> Patches:
    """Return the patches, of which those are holes that have a point beyond `reach`."""
    reach *= 1 + DISTANCE_TIE
    label, top = _join(field, field.passage > reach)
    top = top[_find_summits(field)[top] | (field.gap[top] > reach)]
    return Patches(label, top, field.gap[top] > reach)


def _join(field: GapField, is_open: Array) -> tuple[Array, Array]:
    """Return the labels and the tops of the sets of triangles that the open edges join."""
    count = len(field.gap)
    sides = field.sides
    a, b = sides[is_open & (sides[:, 1] < count)].T
    graph = sparse.csr_matrix((np.ones(len(a)), (a, b)), (count, count))
    _, label = connected_components(graph, directed=False)
    order = np.argsort(-field.gap, kind='stable')
    _, first_of_label = np.unique(label[order], return_index=True)
    return label, order[np.sort(first_of_label)]


def _find_summits(field: GapField) -> Array:
    """Tell which triangles have their peak inside, or on a side with nothing higher beyond it."""
    gap = np.r_[field.gap, np.inf]
    a, b = field.sides.T
    # Of two triangles with the same gap, the later counts as the lower.
    lower = np.select([gap[a] < gap[b], gap[a] > gap[b]], [a, b], np.maximum(a, b))
    peaks_on_edge = field.passage > gap[lower] * (1 - DISTANCE_TIE)
    summit = np.ones(len(field.gap), bool)
    summit[lower[peaks_on_edge]] = False
    return summit


def _measure_ways_out(sides: Array, passage: Array, least: float, outside: int) -> Array:
    """Return the narrowest passage on each triangle's widest way out; 0 if that is below `least`.

    All widest ways lie on the maximum spanning tree.
    """
    wide = np.flatnonzero(passage > least)
    wide = wide[np.argsort(-passage[wide])]
    # A triangle may have two edges on the hull, of which the wider counts.
    _, widest_of_pair = np.unique(sides[wide], axis=0, return_index=True)
    wide = wide[np.sort(widest_of_pair)]
    # The tree of the lowest ranks is that of the widest passages. Ranks start at 1.
    ranks = sparse.csr_matrix((np.arange(len(wide)) + 1.0, sides[wide].T), (outside + 1,) * 2)
    tree = minimum_spanning_tree(ranks).tocoo()
    reached, parent = breadth_first_order(tree, outside, directed=False)
    width_to_parent = np.zeros(outside + 1)
    child = np.where(parent[tree.row] == tree.col, tree.row, tree.col)
    width_to_parent[child] = passage[wide[tree.data.astype(int) - 1]]
    way_out = np.zeros(outside + 1)
    way_out[outside] = np.inf
    for triangle in reached[1:].tolist():
        way_out[triangle] = min(way_out[parent[triangle]], width_to_parent[triangle])
    return way_out[:outside]
