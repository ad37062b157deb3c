"""The array type of the package, and small operations on rows of vectors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

Array = NDArray[Any]


def dot(a: Array, b: Array) -> Array:
    """Return the dot products along the last axis."""
    if a.shape[-1] == 2:  # This is twice as quick as the general way.
        return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]
    return np.einsum('...i,...i->...', a, b)


def cross(a: Array, b: Array) -> Array:
    """Return the planar cross products along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def norm(vectors: Array) -> Array:
    """Return the lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    """Return the vectors at length 1. Zero vectors stay zero."""
    return vectors / np.maximum(norm(vectors), 1e-300)[..., None]


def cap(vectors: Array, limit: Array | float) -> Array:
    """Shorten the vectors that are longer than the limit."""
    return unit(vectors) * np.minimum(norm(vectors), limit)[..., None]


def heading(angle: Array) -> Array:
    """Return the unit vectors at the given angles."""
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def bearing(vectors: Array) -> Array:
    """Return the angles of planar vectors."""
    return np.arctan2(vectors[..., 1], vectors[..., 0])


def rotate(vectors: Array, angle: Array | float) -> Array:
    """Turn planar vectors anticlockwise."""
    cos = np.cos(angle)
    sin = np.sin(angle)
    x = vectors[..., 0]
    y = vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def wrap(angle: Array) -> Array:
    """Bring angles into [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def sum_by(index: Array, vectors: Array, size: int) -> Array:
    """Add up the rows of `vectors` that share an index, into `size` rows."""
    columns = [np.bincount(index, column, size) for column in vectors.T]
    return np.stack(columns, axis=1).astype(float, copy=False)


def list_groups(group_of_row: Array) -> list[Array]:
    """Return the rows of group 0, of group 1 and so on, each in their order."""
    by_group = np.argsort(group_of_row, kind='stable')
    return np.split(by_group, np.bincount(group_of_row).cumsum()[:-1])


def index_points(points: Array) -> cKDTree:
    """Return a tree that is quick to build, for points that are searched only once or twice."""
    return cKDTree(points, balanced_tree=False, compact_nodes=False)
