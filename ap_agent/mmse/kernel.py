"""The per-realization arithmetic of the local stage, compiled.

Realizations are the innermost axis, so each Cholesky step runs across SIMD lanes. A complex entry
is LANES real parts and then LANES imaginary parts. Matrices are stored column by column and padded
to even sizes, so that every product is made of 2 × 2 blocks that stay in registers.

With X = Ĥ P^½ and A = X Xᴴ + Ψ = L Lᴴ, one realization's term of Π is Wᴴ W, where W = L⁻¹ X.
"""

from typing import Any, NamedTuple

import numpy as np

from ap_agent.mmse.lanes import LANES, add_product, load, splat, sqrt, store, sub_product
from fronthaul.arrays import Complexes, Reals
from fronthaul.compiled import compiled, inlined

Z = 2 * LANES
"""Doubles per complex entry."""


class Packed(NamedTuple):
    """Realizations in the kernel's layout: (blocks, columns, antennas, 2, LANES), flattened."""

    data: Reals
    samples: int
    antennas: int
    columns: int


def pack(samples: Complexes) -> Packed:
    """Lay out (S, N, K) realizations. Padding is zero, which adds nothing to any sum."""
    count, antennas, columns = samples.shape
    size = -(-count // LANES) * (columns + columns % 2) * (antennas + antennas % 2) * Z
    room = np.zeros(size + Z)
    # An entry is one cache line, so the data starts on one.
    start = -room.ctypes.data % (8 * Z) // 8
    data = room[start : start + size]
    _pack(np.require(samples.transpose(2, 0, 1), np.complex128, ["C", "W"]), data)
    return Packed(data, count, antennas, columns)


@compiled
def _pack(by_column: Complexes, data: Reals) -> None:
    columns, count, antennas = by_column.shape
    for k in range(columns):
        for s in range(count):
            at = ((s // LANES) * _even(columns) + k) * _even(antennas) * Z + s % LANES
            for n in range(antennas):
                data[at + n * Z] = by_column[k, s, n].real
                data[at + n * Z + LANES] = by_column[k, s, n].imag


@compiled
def whitened_gram(
    data: Reals, samples: int, amplitude: Reals, psi: Complexes, probes: Complexes
) -> tuple[Complexes, Reals]:
    """The mean and the mean squared magnitude of Yᴴ A⁻¹ Y, for Y = [Ĥ P^½, probes].

    amplitude: (K,), P^½. psi: (N, N). probes: (N, E), constant columns that are not part of A.
    """
    n, k, extra = _even(len(psi)), _even(len(amplitude)), probes.shape[1]
    wide = k + _even(extra)
    column = n * Z
    base, fixed = _broadcast(np.conj(psi).T.copy(), n, n), _broadcast(probes, n, _even(extra))
    x, factor = np.zeros(wide * column), np.zeros(n * column)
    sums = np.zeros(wide * wide * 3 * LANES)
    _pad_identity(base, len(psi))
    live = np.ones(LANES)
    for first in range(0, samples, LANES):
        _scale_columns(data, first // LANES * k * column, amplitude, n, x)
        live[samples - first :] = 0
        _copy_live(fixed, live, x, k * column)
        _factorize(x, k, n, base, factor)
        _solve_lower(factor, n, x, wide)
        for i in range(0, wide, 2):
            for j in range(i, wide, 2):
                block = _block(x, i * column, column, Z, x, j * column, column, Z, n)
                _accumulate(sums, i, j, wide, block)
    size = len(amplitude) + extra
    mean, square = np.empty((size, size), np.complex128), np.empty((size, size))
    for i in range(size):
        row = i if i < len(amplitude) else i - len(amplitude) + k
        for j in range(i, size):
            at = row * wide + (j if j < len(amplitude) else j - len(amplitude) + k)
            value, power = _averages(sums, at, samples)
            mean[j, i], mean[i, j] = np.conj(value), value.real if i == j else value
            square[j, i] = square[i, j] = power
    return mean, square


@compiled
def beamformer_moments(
    data: Reals,
    samples: int,
    amplitude: Reals,
    psi: Complexes,
    c: Complexes,
    offset: Complexes,
    whiten: bool,
    outer: bool,
) -> tuple[Complexes, Reals, Complexes, Reals, Complexes]:
    """Moments of v = A⁻¹ (Ĥ P^½ c + offset), or of the bracket alone without `whiten`.

    c: (K, M). offset: (N, M). Returns E[Ĥᴴ v] and E|Ĥᴴ v|², both (K, M); E[v], (N, M);
    E‖v‖², (M,); and E[v vᴴ], (M, N, N), which is zero unless `outer` is set.
    """
    antennas, ues, served = len(psi), len(amplitude), c.shape[1]
    n, k, m = _even(antennas), _even(ues), _even(served)
    column = n * Z
    base, fixed = _broadcast(np.conj(psi).T.copy(), n, n), _broadcast(offset, n, m)
    weights = _broadcast(np.conj(c), k, m)
    x, factor, v = np.zeros(k * column), np.zeros(n * column), np.zeros(m * column)
    gains, entries = np.zeros(k * m * 3 * LANES), np.zeros(m * n * 3 * LANES)
    products = np.zeros(m * n * column if outer else 0)
    _pad_identity(base, antennas)
    live = np.ones(LANES)
    for first in range(0, samples, LANES):
        start = first // LANES * k * column
        _scale_columns(data, start, amplitude, n, x)
        live[samples - first :] = 0
        _copy_live(fixed, live, v, 0)
        for j in range(0, m, 2):
            for i in range(0, n, 2):
                s00, s01, s10, s11 = _block(weights, j * k * Z, k * Z, Z, x, i * Z, Z, column, k)
                at = j * column + i * Z
                _add(v, at, s00)
                _add(v, at + Z, s01)
                _add(v, at + column, s10)
                _add(v, at + column + Z, s11)
        if whiten:
            _factorize(x, k, n, base, factor)
            _solve_lower(factor, n, v, m)
            _solve_upper(factor, n, v, m)
        for i in range(0, k, 2):
            for j in range(0, m, 2):
                block = _block(data, start + i * column, column, Z, v, j * column, column, Z, n)
                _accumulate(gains, i, j, m, block)
        for at in range(m * n):
            _tally(entries, at, _get(v, at * Z))
        if outer:
            _add_outer_products(v, n, served, products)
    mean, square = np.empty((ues, served), np.complex128), np.empty((ues, served))
    centre, norm = np.empty((antennas, served), np.complex128), np.zeros(served)
    covariance = np.zeros((served, antennas, antennas), np.complex128)
    for j in range(served):
        for i in range(ues):
            mean[i, j], square[i, j] = _averages(gains, i * m + j, samples)
        for a in range(antennas):
            centre[a, j], power = _averages(entries, j * n + a, samples)
            norm[j] += power
            for b in range(a + 1 if outer else 0):
                at = (j * n + a) * column + b * Z
                value = complex(_total(products, at), _total(products, at + LANES)) / samples
                covariance[j, b, a], covariance[j, a, b] = np.conj(value), value
    return mean, square, centre, norm, covariance


# Complex arithmetic on (real, imaginary) pairs of lanes.


@inlined
def _get(array: Reals, at: int) -> Any:
    return load(array, at), load(array, at + LANES)


@inlined
def _put(array: Reals, at: int, value: Any) -> None:
    store(array, at, value[0])
    store(array, at + LANES, value[1])


@inlined
def _add(array: Reals, at: int, value: Any) -> None:
    _put(array, at, (load(array, at) + value[0], load(array, at + LANES) + value[1]))


@inlined
def _minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1]


@inlined
def _times(a: Any, real: Any) -> Any:
    return a[0] * real, a[1] * real


@inlined
def _plus_conj(total: Any, a: Any, b: Any) -> Any:
    """total + conj(a)·b."""
    real = add_product(add_product(total[0], a[0], b[0]), a[1], b[1])
    return real, sub_product(add_product(total[1], a[0], b[1]), a[1], b[0])


@inlined
def _minus_conj(total: Any, a: Any, b: Any) -> Any:
    """total − conj(a)·b."""
    real = sub_product(sub_product(total[0], a[0], b[0]), a[1], b[1])
    return real, add_product(sub_product(total[1], a[0], b[1]), a[1], b[0])


@inlined
def _block(
    a: Reals, at: int, a_next: int, a_step: int, b: Reals, bt: int, b_next: int, b_step: int, n: int
) -> Any:
    """The four inner products conj(a_i)·b_j of two vectors from `a` and two from `b`."""
    s00 = s01 = s10 = s11 = (splat(0.0), splat(0.0))
    for _ in range(n):
        a0, a1, b0 = _get(a, at), _get(a, at + a_next), _get(b, bt)
        s00, s10 = _plus_conj(s00, a0, b0), _plus_conj(s10, a1, b0)
        b1 = _get(b, bt + b_next)
        s01, s11 = _plus_conj(s01, a0, b1), _plus_conj(s11, a1, b1)
        at, bt = at + a_step, bt + b_step
    return s00, s01, s10, s11


# The steps for one block of realizations. `factor` holds conj(L) row by row, with the reciprocals
# of its diagonal.


@inlined
def _scale_columns(data: Reals, start: int, amplitude: Reals, n: int, x: Reals) -> None:
    for k in range(len(amplitude)):
        scale = splat(amplitude[k])
        for at in range(k * n * Z, (k + 1) * n * Z, Z):
            _put(x, at, _times(_get(data, start + at), scale))


@inlined
def _copy_live(source: Reals, live: Reals, target: Reals, start: int) -> None:
    """Copy constants into the lanes that hold a realization, and zero into the rest."""
    mask = load(live, 0)
    for at in range(0, len(source), LANES):
        store(target, start + at, load(source, at) * mask)


@inlined
def _factorize(x: Reals, k: int, n: int, base: Reals, factor: Reals) -> None:
    """Form the lower triangle of conj(A) from `base` and the first k columns, and factorize it."""
    row = n * Z
    for i in range(0, n, 2):
        for j in range(0, i + 1, 2):
            block = _block(x, i * Z, Z, row, x, j * Z, Z, row, k)
            at = i * row + j * Z
            for to, value in (
                (at, block[0]),
                (at + Z, block[1]),
                (at + row, block[2]),
                (at + row + Z, block[3]),
            ):
                _put(factor, to, (load(base, to) + value[0], load(base, to + LANES) + value[1]))
    for j in range(n):
        pivot = j * row + j * Z
        inverse = splat(1.0) / sqrt(load(factor, pivot))
        store(factor, pivot, inverse)
        for i in range(j + 1, n):
            entry = _times(_get(factor, i * row + j * Z), inverse)
            _put(factor, i * row + j * Z, entry)
            for m in range(j + 1, i + 1):
                at = i * row + m * Z
                _put(
                    factor, at, _minus_conj(_get(factor, at), _get(factor, m * row + j * Z), entry)
                )


@inlined
def _solve_lower(factor: Reals, n: int, x: Reals, columns: int) -> None:
    """x ← L⁻¹ x."""
    row = n * Z
    for i in range(0, n, 2):
        pivot = i * row + i * Z
        for k in range(0, columns, 2):
            s00, s01, s10, s11 = _block(factor, i * row, row, Z, x, k * row, row, Z, i)
            at = k * row + i * Z
            upper, lower = load(factor, pivot), load(factor, pivot + row + Z)
            between = _get(factor, pivot + row)
            for to, first, second in ((at, s00, s10), (at + row, s01, s11)):
                top = _times(_minus(_get(x, to), first), upper)
                bottom = _minus_conj(_minus(_get(x, to + Z), second), between, top)
                _put(x, to, top)
                _put(x, to + Z, _times(bottom, lower))


@inlined
def _solve_upper(factor: Reals, n: int, x: Reals, columns: int) -> None:
    """x ← L⁻ᴴ x."""
    row = n * Z
    for i in range(n - 1, -1, -1):
        inverse = load(factor, i * row + i * Z)
        for k in range(0, columns * row, 2 * row):
            left, right = _get(x, k + i * Z), _get(x, k + row + i * Z)
            for m in range(i + 1, n):
                real, imaginary = _get(factor, m * row + i * Z)
                entry = (real, splat(0.0) - imaginary)
                left = _minus_conj(left, entry, _get(x, k + m * Z))
                right = _minus_conj(right, entry, _get(x, k + row + m * Z))
            _put(x, k + i * Z, _times(left, inverse))
            _put(x, k + row + i * Z, _times(right, inverse))


@inlined
def _add_outer_products(v: Reals, n: int, columns: int, products: Reals) -> None:
    for j in range(columns):
        for a in range(j * n, (j + 1) * n):
            entry = _get(v, a * Z)
            for b in range(j * n, a + 1):
                at = (a * n + b - j * n) * Z
                _put(products, at, _plus_conj(_get(products, at), _get(v, b * Z), entry))


# Running sums hold three lane values per entry: real part, imaginary part, squared magnitude.


@inlined
def _tally(sums: Reals, entry: int, value: Any) -> None:
    at = entry * 3 * LANES
    _add(sums, at, value)
    square = add_product(add_product(load(sums, at + Z), value[0], value[0]), value[1], value[1])
    store(sums, at + Z, square)


@inlined
def _accumulate(sums: Reals, i: int, j: int, width: int, block: Any) -> None:
    _tally(sums, i * width + j, block[0])
    _tally(sums, i * width + j + 1, block[1])
    _tally(sums, (i + 1) * width + j, block[2])
    _tally(sums, (i + 1) * width + j + 1, block[3])


@inlined
def _total(array: Reals, at: int) -> float:
    total = 0.0
    for lane in range(LANES):
        total += array[at + lane]
    return total


@inlined
def _averages(sums: Reals, entry: int, samples: int) -> tuple[complex, float]:
    at = entry * 3 * LANES
    mean = complex(_total(sums, at) / samples, _total(sums, at + LANES) / samples)
    return mean, _total(sums, at + Z) / samples


@inlined
def _even(count: int) -> int:
    return count + count % 2


@compiled
def _broadcast(matrix: Complexes, rows: int, columns: int) -> Reals:
    """A constant matrix in the kernel's layout, padded with zeros."""
    data = np.zeros(rows * columns * Z)
    for j in range(matrix.shape[1]):
        for i in range(matrix.shape[0]):
            _put(data, (j * rows + i) * Z, (splat(matrix[i, j].real), splat(matrix[i, j].imag)))
    return data


@inlined
def _pad_identity(base: Reals, antennas: int) -> None:
    """A padding antenna hears noise alone, which keeps A positive definite."""
    if antennas % 2:
        store(base, len(base) - Z, splat(1.0))
