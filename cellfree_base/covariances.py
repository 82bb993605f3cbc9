"""Hermitian N × N matrices as rows of real numbers, in the shortest form that holds them.

A row lists Re C + Im C. Re C is symmetric and Im C is antisymmetric, so both can be recovered,
and tr(C X) is the dot product of two such rows. The length of a row tells its form:

| Length | Matrices | The row holds |
|---|---|---|
| 1 | multiples of the identity | the factor |
| 2N − 1 | Toeplitz, as at a uniform linear array | one entry of each diagonal, from the top right |
| N² | any | every entry, row by row |
"""

import numpy as np

from cellfree_base.arrays import Complexes, Indices, Reals


def lengths(antennas: int) -> tuple[int, int, int]:
    return 1, 2 * antennas - 1, antennas**2


def as_rows(matrices: Complexes) -> Reals:
    """Matrices (K, N, N) as rows (K, N²)."""
    rows: Reals = (matrices.real + matrices.imag).reshape(len(matrices), matrices.shape[1] ** 2)
    return rows


def shortest_rows(matrices: Complexes) -> Reals:
    """Like `as_rows`, but (K, 1) if all are multiples of the identity."""
    scalars = matrices[:, :1, 0].real
    if (matrices == scalars[:, :, None] * np.eye(matrices.shape[1])).all():
        return np.maximum(scalars, 0)
    return as_rows(matrices)


def toeplitz_rows(first_columns: Complexes) -> Reals:
    """The rows (K, 2N − 1) of the Toeplitz matrices with these first columns (K, N)."""
    real, imaginary = first_columns.real, first_columns.imag
    return np.hstack([(real - imaginary)[:, :0:-1], real + imaginary])


def as_matrices(rows: Reals, antennas: int) -> Complexes:
    """The matrices of these rows: (K, N, N), or (K, 1, 1) for multiples of the identity."""
    if rows.shape[1] == 1:
        return rows[:, :, None].astype(np.complex128)
    full = rows if rows.shape[1] == antennas**2 else rows[:, _diagonals(antennas)]
    square = full.reshape(len(rows), antennas, antennas)
    mirrored = square.swapaxes(1, 2)
    matrices: Complexes = (square + mirrored) / 2 + 0.5j * (square - mirrored)
    return matrices


def trace_weights(rows: Reals, antennas: int, length: int) -> Reals:
    """For each matrix X, the weights w such that tr(C X) is w times C's row of this `length`.

    rows: the matrices X, (K, N²). Rows that already have that length are returned unchanged.
    """
    if rows.shape[1] == length:
        return rows
    if length == 1:
        return np.asarray(rows[:, :: antennas + 1].sum(axis=1, keepdims=True))
    places = _diagonals(antennas) + length * np.arange(len(rows))[:, None]
    sums = np.bincount(places.ravel(), rows.ravel(), len(rows) * length)
    return sums.astype(float, copy=False).reshape(len(rows), length)


def _diagonals(antennas: int) -> Indices:
    lags: Indices = np.subtract.outer(np.arange(antennas), np.arange(antennas))
    return lags.ravel() + antennas - 1
