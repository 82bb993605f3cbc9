"""Compiled steps on small complex matrices, which lie row by row in flat arrays.

They take offsets and allocate nothing. Slices cost more here than the arithmetic, and each way to
allocate takes long to compile. An unsigned index spares the test for counting from the end.
"""

from typing import Any

import numpy as np

from cellfree_base.arrays import Complexes
from cellfree_base.compiled import inlined

U = np.uint64

ZERO: Any = np.int64(0)
"""numba compiles a step once more for a literal argument, and this is none."""


@inlined
def dot(a: Complexes, at: int, b: Complexes, bt: int, count: int, sign: float) -> complex:
    """Σ a·b, or with a sign of −1, Σ a·conj(b)."""
    both_real = both_imaginary = first_imaginary = second_imaginary = 0.0
    for i in range(count):
        x, y = a[U(at + i)], b[U(bt + i)]
        both_real, both_imaginary = both_real + x.real * y.real, both_imaginary + x.imag * y.imag
        first_imaginary += x.imag * y.real
        second_imaginary += x.real * y.imag
    return complex(both_real - sign * both_imaginary, first_imaginary + sign * second_imaginary)


@inlined
def add_multiple(
    target: Complexes, to: int, factor: complex, values: Complexes, at: int, count: int
) -> None:
    for i in range(count):
        target[U(to + i)] += factor * values[U(at + i)]


@inlined
def cholesky(matrix: Complexes, size: int) -> bool:
    """Overwrite the lower triangle with L, but its diagonal with 1/L_ii. False leaves NaN."""
    positive = True
    for j in range(size):
        row = j * size
        pivot = (matrix[U(row + j)] - dot(matrix, row, matrix, row, j, -1.0)).real
        positive = positive and 0 < pivot < np.inf
        matrix[U(row + j)] = inverse = 1 / np.sqrt(pivot) if positive else np.nan
        for below in range(row + size, size * size, size):
            rest = matrix[U(below + j)] - dot(matrix, below, matrix, row, j, -1.0)
            matrix[U(below + j)] = complex(rest.real * inverse, rest.imag * inverse)
    return positive


@inlined
def factorize_shifted(
    upper: Complexes, at: int, size: int, sign: float, shift: float, matrix: Complexes
) -> bool:
    """`cholesky` of shift·I + sign·Π, from Π's upper triangle at `at`."""
    for i in range(size):
        for j in range(i, size):
            matrix[U(j * size + i)] = complex(sign * upper[U(at)].real, -sign * upper[U(at)].imag)
            at += 1
        matrix[U(i * size + i)] += shift
    return cholesky(matrix, size)


@inlined
def inverse_column(factor: Complexes, size: int, k: int, out: Complexes) -> None:
    """out ← (L Lᴴ)⁻¹ e_k."""
    # The forward pass keeps conj(L⁻¹ e_k), so that both passes run along rows of L.
    for i in range(k):
        out[i] = 0.0
    out[k] = factor[k * size + k]
    for i in range(k + 1, size):
        out[U(i)] = dot(out, k, factor, i * size + k, i - k, -1.0) * -factor[U(i * size + i)].real
    for i in range(size - 1, -1, -1):
        value = out[U(i)] * factor[U(i * size + i)].real
        add_multiple(out, ZERO, -value, factor, i * size, i)
        out[U(i)] = value.conjugate()


@inlined
def place_in_triangle(size: int, i: int, j: int) -> int:
    """Where an upper triangle, row by row, has entry (i, j) or its mirror image."""
    low, high = min(i, j), max(i, j)
    return (low * (2 * size - low - 1) >> 1) + high
