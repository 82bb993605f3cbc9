"""Complex linear algebra on one block of realizations, as steps for compiled functions.

Realizations are the innermost axis, so each Cholesky step runs across SIMD lanes. A complex entry
is a register of real parts and then one of imaginary parts. Matrices are stored column by column
and padded to even sizes, so that every product is made of 2 × 2 blocks that stay in registers.

A `factor` holds conj(L) of A = L Lᴴ row by row, with the reciprocals of its diagonal.
"""

from typing import Any

import numpy as np

from ap_agent.mmse.lanes import LANES, add_product, load, splat, sqrt, store, sub_product, total
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.compiled import FunctionT, compiled, inlined

Z: Any = np.int64(2 * LANES)
"""Doubles per complex entry. numba would compile each step once more for a literal argument."""


def on_lanes(function: FunctionT) -> FunctionT:
    """`compiled`, with a cache for each lane width. numba's own key does not tell them apart."""
    function.__name__ = function.__qualname__ = f"{function.__name__}_x{LANES}"
    return compiled(function)


@inlined
def scratch(size: int) -> Reals:
    """Zeros that start on a cache line."""
    room = np.empty(size + 16)
    start = (64 - np.int64(room.ctypes.data) % 64) >> 3
    for at in range(start, start + size, LANES):
        store(room, at, splat(0.0))
    return room[start : start + size]


@inlined
def broadcast(matrix: Complexes, rows: int, columns: int) -> Reals:
    """A constant matrix in every lane, padded with zeros."""
    data = scratch(rows * columns * Z)
    for j in range(matrix.shape[1]):
        for i in range(matrix.shape[0]):
            value = matrix[i, j]
            put(data, (j * rows + i) * Z, (splat(value.real), splat(value.imag)))
    return data


@inlined
def even(count: int) -> int:
    return count + count % 2


@inlined
def pad_identity(base: Reals, antennas: int) -> None:
    """A padding antenna hears noise alone, which keeps A positive definite."""
    if antennas % 2:
        store(base, ((antennas + 1) * (antennas + 1) - 1) * Z, splat(1.0))


@inlined
def get(array: Reals, at: int) -> Any:
    return load(array, at), load(array, at + LANES)


@inlined
def put(array: Reals, at: int, value: Any) -> None:
    store(array, at, value[0])
    store(array, at + LANES, value[1])


@inlined
def add(array: Reals, at: int, value: Any) -> None:
    put(array, at, (load(array, at) + value[0], load(array, at + LANES) + value[1]))


@inlined
def average(array: Reals, at: int, samples: int) -> complex:
    """The mean of an entry that sums this many samples over its lanes."""
    return complex(total(array, at) / samples, total(array, at + LANES) / samples)


@inlined
def minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1]


@inlined
def times(a: Any, real: Any) -> Any:
    return a[0] * real, a[1] * real


@inlined
def plus_conj(start: Any, a: Any, b: Any) -> Any:
    """start + conj(a)·b."""
    real = add_product(add_product(start[0], a[0], b[0]), a[1], b[1])
    return real, sub_product(add_product(start[1], a[0], b[1]), a[1], b[0])


@inlined
def minus_conj(start: Any, a: Any, b: Any) -> Any:
    """start − conj(a)·b."""
    real = sub_product(sub_product(start[0], a[0], b[0]), a[1], b[1])
    return real, add_product(sub_product(start[1], a[0], b[1]), a[1], b[0])


@inlined
def block(
    a: Reals, at: int, a_next: int, a_step: int, b: Reals, bt: int, b_next: int, b_step: int, n: int
) -> Any:
    """The four inner products conj(a_i)·b_j of two vectors from `a` and two from `b`."""
    s00 = s01 = s10 = s11 = (splat(0.0), splat(0.0))
    for _ in range(n):
        a0, a1, b0 = get(a, at), get(a, at + a_next), get(b, bt)
        s00, s10 = plus_conj(s00, a0, b0), plus_conj(s10, a1, b0)
        b1 = get(b, bt + b_next)
        s01, s11 = plus_conj(s01, a0, b1), plus_conj(s11, a1, b1)
        at, bt = at + a_step, bt + b_step
    return s00, s01, s10, s11


@inlined
def square_block(a: Reals, at: int, a_next: int, a_step: int, n: int) -> Any:
    """`block` of two vectors with themselves, in half the operations."""
    zero = splat(0.0)
    first = second = real = imaginary = (zero, zero)
    for _ in range(n):
        a0, a1 = get(a, at), get(a, at + a_next)
        # Eight separate sums, so that none waits for the one before it.
        first, second = _plus_parts(first, a0, a0), _plus_parts(second, a1, a1)
        real, imaginary = _plus_parts(real, a0, a1), _plus_parts(imaginary, a0, (a1[1], a1[0]))
        at += a_step
    s01 = (real[0] + real[1], imaginary[0] - imaginary[1])
    return (first[0] + first[1], zero), s01, (s01[0], zero - s01[1]), (second[0] + second[1], zero)


@inlined
def factorize(x: Reals, k: int, n: int, base: Reals, factor: Reals) -> None:
    """Form the lower triangle of conj(A) from `base` and the first k columns, and factorize it."""
    row = n * Z
    for i in range(0, n, 2):
        for j in range(0, i + 1, 2):
            if j < i:
                sums = block(x, i * Z, Z, row, x, j * Z, Z, row, k)
            else:
                sums = square_block(x, i * Z, Z, row, k)
            at = i * row + j * Z
            _put_sum(factor, base, at, sums[0])
            _put_sum(factor, base, at + Z, sums[1])
            _put_sum(factor, base, at + row, sums[2])
            _put_sum(factor, base, at + row + Z, sums[3])
    for j in range(n):
        pivot = j * row + j * Z
        inverse = splat(1.0) / sqrt(load(factor, pivot))
        store(factor, pivot, inverse)
        for i in range(j + 1, n):
            entry = times(get(factor, i * row + j * Z), inverse)
            put(factor, i * row + j * Z, entry)
            for m in range(j + 1, i + 1):
                at = i * row + m * Z
                put(factor, at, minus_conj(get(factor, at), get(factor, m * row + j * Z), entry))


@inlined
def solve_lower(factor: Reals, n: int, x: Reals, columns: int) -> None:
    """x ← L⁻¹ x."""
    row = n * Z
    for i in range(0, n, 2):
        pivot = i * row + i * Z
        for k in range(0, columns, 2):
            s00, s01, s10, s11 = block(factor, i * row, row, Z, x, k * row, row, Z, i)
            _substitute(factor, pivot, row, x, k * row + i * Z, s00, s10)
            _substitute(factor, pivot, row, x, (k + 1) * row + i * Z, s01, s11)


@inlined
def solve_upper(factor: Reals, n: int, x: Reals, columns: int) -> None:
    """x ← L⁻ᴴ x."""
    row = n * Z
    for i in range(n - 1, -1, -1):
        inverse = load(factor, i * row + i * Z)
        for k in range(0, columns * row, 2 * row):
            left, right = get(x, k + i * Z), get(x, k + row + i * Z)
            for m in range(i + 1, n):
                real, imaginary = get(factor, m * row + i * Z)
                entry = (real, splat(0.0) - imaginary)
                left = minus_conj(left, entry, get(x, k + m * Z))
                right = minus_conj(right, entry, get(x, k + row + m * Z))
            put(x, k + i * Z, times(left, inverse))
            put(x, k + row + i * Z, times(right, inverse))


@inlined
def _plus_parts(start: Any, a: Any, b: Any) -> Any:
    return add_product(start[0], a[0], b[0]), add_product(start[1], a[1], b[1])


@inlined
def _put_sum(target: Reals, base: Reals, at: int, value: Any) -> None:
    put(target, at, (load(base, at) + value[0], load(base, at + LANES) + value[1]))


@inlined
def _substitute(
    factor: Reals, pivot: int, row: int, x: Reals, at: int, first: Any, second: Any
) -> None:
    """Two rows of a forward substitution, given what the rows above add to them."""
    top = times(minus(get(x, at), first), load(factor, pivot))
    bottom = minus_conj(minus(get(x, at + Z), second), get(factor, pivot + row), top)
    put(x, at, top)
    put(x, at + Z, times(bottom, load(factor, pivot + row + Z)))
