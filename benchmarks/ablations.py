"""The repair law with one ingredient left out or replaced. Each entry makes a context manager."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.driving import driver
from wcl_ros.laws.repair import objective, search
from wcl_ros.topology.spectrum import compute_column_modes
from wcl_ros.world.gaps import Gaps


def _use_lowest_mode(gaps: Gaps, sharpness: float, _rng: object) -> Array:
    mass = objective.compute_mass(gaps, sharpness)
    grounded = objective.weigh(gaps, mass).boundary(2)[:, 1:]  # or the lowest mode is the kernel
    return np.r_[0, compute_column_modes(grounded, 1).vectors[:, 0] ** 2]


def _use_diagonal(gaps: Gaps, sharpness: float, _rng: object) -> Array:
    return objective.compute_mass(gaps, sharpness)


def _step_plainly(self: search.Search, gaps: Gaps, sharpness: float, _drag: float) -> Array:
    slope = objective.compute_slope(
        gaps, objective.compute_energy(gaps, sharpness, self.rng), sharpness
    )
    return -slope.gradient / max(norm(slope.gradient).max(), 1e-300) * gaps.radius.max() / sharpness


ABLATIONS: dict[str, Callable[[], Any]] = {
    'no spectral gradient': partial(
        patch.object,
        search.Search,
        '_find_step',
        lambda _, gaps, *__: np.zeros((gaps.mesh.robots, 2)),
    ),
    'lowest mode only': partial(patch.object, search, 'compute_energy', _use_lowest_mode),
    'diagonal of the Laplacian only': partial(
        patch.object, search, 'compute_energy', _use_diagonal
    ),
    'no jumps': partial(patch.multiple, search, SPREAD_ROUNDS=0, TRIALS=0),
    'no trial jumps': partial(patch.multiple, search, TRIALS=0),
    'no preconditioning': partial(patch.object, search.Search, '_find_step', _step_plainly),
    'no momentum': partial(patch.multiple, search, MOMENTUM=0),
    'no sharpening': partial(patch.multiple, search, SHARP=search.SOFT),
    'slivers count in full': partial(patch.multiple, objective, LEAST_SHARE=1),
    'no queueing': partial(patch.object, driver, 'give_way', lambda wanted, *_: wanted),
}
