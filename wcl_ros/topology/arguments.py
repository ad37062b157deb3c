"""Checks on the arguments of the public functions. Each says what is wrong in an `InputError`."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.files.text import describe


def as_floats(values: ArrayLike, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """Return an array of finite real numbers, of that shape if one is given."""
    try:
        if np.iscomplexobj(values):
            raise TypeError('these are complex')
        if np.ma.is_masked(values):
            raise ValueError('some are masked')
        array = np.asarray(values, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f'{name} must be numbers: {error}') from None
    if shape is not None and array.shape != shape:
        raise InputError(f'{name} must have the shape {shape}, not {array.shape}')
    if not np.isfinite(array).all():
        raise InputError(f'{name} must be finite')
    return array


def as_points(points: ArrayLike, dimensions: tuple[int, ...] = (2, 3)) -> Array:
    """Return points as a float array with a row for each."""
    array = as_floats(points, 'points')
    if array.ndim != 2 or array.shape[1] not in dimensions or not len(array):
        shapes = ' or '.join(f'(n, {d})' for d in dimensions)
        raise InputError(f'points must have the shape {shapes}, not {array.shape}')
    if (size := np.abs(array)).max() > limits.COORDINATE:
        row, column = np.unravel_index(size.argmax(), size.shape)
        raise InputError(f'point {row} has the coordinate {array[row, column]:g}: that is no place')
    return array


def as_whole(value: object, name: str, least: int | None = None) -> int:
    """Return a whole number, of at least `least` if that is given."""
    if not isinstance(value, int | np.integer):
        raise InputError(f'{name} must be a whole number, not {describe(value)}')
    if least is not None and value < least:
        raise InputError(f'{name} must be at least {least}, not {value}')
    return int(value)


def as_positive(value: Any, name: str) -> float:
    """Return a number above 0, which may be infinite."""
    number = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if not isinstance(number, Real) or not float(number) > 0:
        raise InputError(f'{name} must be a positive number, not {describe(value)}')
    return float(number)


def as_levels(values: Any, name: str, simplices: Sequence[Array]) -> tuple[Array, ...]:
    """Return an array for each order of simplices, with a number for each simplex."""
    arrays = tuple(as_floats(level, name) for level in as_sequence(values, name))
    shapes = [(len(rows),) for rows in simplices]
    if [level.shape for level in arrays] != shapes:
        raise InputError(f'{name} must be arrays of the shapes {shapes}')
    return arrays


def as_sequence(values: Any, name: str) -> list[Any]:
    """Return the entries of anything that has entries."""
    try:
        return list(values)
    except TypeError:
        raise InputError(f'{name} must be a list, not {describe(values)}') from None
