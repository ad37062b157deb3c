"""The low end of the non-zero spectrum of B B^T, for a sparse matrix B."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from wcl_ros.arrays import Array
from wcl_ros.topology.backend import factorize

DENSE_SIZE = 60


class Modes(NamedTuple):
    """Eigenvalues in rising order, and their unit eigenvectors as columns."""

    values: Array
    vectors: Array


def compute_column_modes(boundary: sparse.spmatrix, count: int) -> Modes:
    """Return the lowest modes of B^T B, for a B whose columns are independent.

    For a planar complex this operator has a row a triangle, at most four entries a row and no
    kernel, so it is the cheap way to the up spectrum of the edges.
    """
    size = boundary.shape[1]
    if not size:
        return Modes(np.empty(0), np.empty((0, 0)))
    return _invert_largest(factorize(boundary.T @ boundary), size, min(count, size))


def compute_row_modes(boundary: sparse.spmatrix, pivots: tuple[Array, Array], count: int) -> Modes:
    """Return the lowest non-zero modes of B B^T, given B's independent rows and columns.

    With P the projection onto the range of B, and G the inverse of B B^T on the independent rows,
    P G P is the pseudo-inverse. So a kernel of any size costs nothing and needs no threshold.
    """
    rows, columns = pivots
    size = boundary.shape[0]
    if not len(rows):
        return Modes(np.empty(0), np.empty((size, 0)))
    basis, top = boundary.tocsc()[:, columns], boundary.tocsr()[rows]
    solve_basis, solve_top = factorize(basis.T @ basis), factorize(top @ top.T)

    def project(x: Array) -> Array:
        first = basis @ solve_basis(basis.T @ x)
        # A second pass wins back the digits that the normal equations lose.
        return first + basis @ solve_basis(basis.T @ (x - first))

    def pseudo_inverse(x: Array) -> Array:
        y = np.zeros_like(x)
        y[rows] = solve_top(project(x)[rows])
        return project(y)

    return _invert_largest(pseudo_inverse, size, min(count, len(rows)))


def _invert_largest(inverse: Callable[[Array], Array], size: int, count: int) -> Modes:
    if size <= max(DENSE_SIZE, 3 * count):
        values, vectors = linalg.eigh(inverse(np.eye(size)))
    else:
        start = np.random.default_rng(0).random(size)
        operator = LinearOperator((size, size), inverse, dtype=float)
        lanczos = 8 if count == 1 else min(size, 2 * count + 12)
        values, vectors = eigsh(operator, count, v0=start, ncv=lanczos, tol=1e-9)
    order = np.argsort(-values)[:count]
    return Modes(1 / values[order], vectors[:, order])


def compute_resolvent_energy(boundary: sparse.spmatrix, shift: float, probes: Array) -> Array:
    """Return the sum over modes of lambda / (lambda + shift)^2 * mode^2, for each column of B.

    That is -1/2 times the derivative of J = trace (B B^T + shift)^-1 by the logarithm of the
    column's scale. J adds up 1 / eigenvalue over all the low modes, so it is smooth where
    eigenvalues cross, and it needs one factorisation and no eigenvectors. The trace is taken as
    that of Z^T (...) Z: exact for `probes` Z = I, and unbiased for random Z with E[Z Z^T] = I.
    """
    operator = boundary.T @ boundary + shift * sparse.identity(boundary.shape[1])
    return (factorize(operator)(boundary.T @ probes) ** 2).sum(axis=1)


def localize(vectors: Array) -> Array:
    """Turn orthonormal columns, within their span, so that each gathers around one row.

    Holes of like size mix their eigenvectors. This is the method of selected columns of the
    density matrix (Damle, Lin and Ying, 2015).
    """
    peaks = linalg.qr(vectors.T, mode='r', pivoting=True)[1][: vectors.shape[1]]
    return vectors @ linalg.polar(vectors[peaks].T)[0]
