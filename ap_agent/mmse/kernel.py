"""The per-realization arithmetic of the local stage, compiled.

The AP holds columns U that vary by sample. With X = U·diag(amplitude) + shifts and
A = X Xᴴ + Ψ = L Lᴴ, one realization's term of Π is Wᴴ W, where W = L⁻¹ X.
"""

from typing import Any, NamedTuple

import numpy as np

from ap_agent.mmse.blocks import (
    Z,
    add,
    average,
    block,
    broadcast,
    even,
    factorize,
    get,
    on_lanes,
    pad_identity,
    plus_conj,
    put,
    scratch,
    solve_lower,
    solve_upper,
    square_block,
    times,
)
from ap_agent.mmse.lanes import (
    LANES,
    add_product,
    load,
    ones,
    prefetch,
    splat,
    store,
    total,
)
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.compiled import inlined

NO_SHIFTS: Complexes = np.empty((0, 0), np.complex128)

# Running sums hold three registers per entry: real part, imaginary part, squared magnitude.
_TALLY = 3 * LANES
# Cache lines to fetch per product. At the paper's sizes, that adds up to one block.
_LINES = 5 * LANES // 4


class Packed(NamedTuple):
    """Realizations in the kernel's layout, which is not the documented (S, N, K).

    data: (blocks, columns, antennas, 2, LANES), flattened. Sample s is lane s % LANES of block
        s // LANES. The axis of 2 holds the real and the imaginary part. Columns and antennas are
        padded with zeros to even counts.
    """

    data: Reals
    samples: int
    antennas: int
    columns: int


def pack(samples: Complexes) -> Packed:
    """Lay out (S, N, K) realizations. Padding is zero, which adds nothing to any sum."""
    count, antennas, columns = samples.shape
    blocks = -(-count // LANES)
    size = blocks * (columns + columns % 2) * (antennas + antennas % 2) * 2 * LANES
    room = np.zeros(size + 8)
    start = -room.ctypes.data % 64 // 8
    data = room[start : start + size]
    # Drawn channels are stored as (K, S, N), so this transposition does not copy them.
    _pack(np.require(samples.transpose(2, 0, 1), np.complex128, ["C", "W"]), data)
    return Packed(data, count, antennas, columns)


@on_lanes
def _pack(by_column: Complexes, data: Reals) -> None:
    columns, count, antennas = by_column.shape
    for k in range(columns):
        for s in range(count):
            at = ((s // LANES) * even(columns) + k) * even(antennas) * Z + s % LANES
            for n in range(antennas):
                data[at + n * Z] = by_column[k, s, n].real
                data[at + n * Z + LANES] = by_column[k, s, n].imag


@on_lanes
def whitened_gram(
    data: Reals,
    samples: int,
    amplitude: Reals,
    psi: Complexes,
    probes: Complexes,
    shifts: Complexes,
) -> tuple[Complexes, Reals]:
    """The mean and the mean squared magnitude of Yᴴ A⁻¹ Y over the first `samples`.

    Y = [X, probes]. amplitude: (K,). psi: (N, N). shifts: (N, K), or NO_SHIFTS.
    probes: (N, E), constant columns that are not part of A.
    """
    n, k, extra = even(len(psi)), even(len(amplitude)), even(probes.shape[1])
    wide, column = k + extra, n * Z
    base, fixed = _base(psi), broadcast(probes, n, extra)
    shifted = broadcast(shifts, n, shifts.shape[1])
    x, factor = scratch(wide * column), scratch(n * column)
    sums = scratch(wide * wide * _TALLY)
    for first in range(0, samples, LANES):
        live, start = ones(samples - first), first // LANES * k * column
        _scale_columns(data, start, amplitude, n, live, x)
        _add_live(shifted, shifts.shape[1] * n, live, x)
        for at in range(0, extra * column, Z):
            put(x, k * column + at, times(get(fixed, at), live))
        factorize(x, k, n, base, factor)
        solve_lower(factor, n, x, wide)
        # The next block comes from memory while this one's products run.
        ahead = start + k * column
        for i in range(0, wide, 2):
            _accumulate(sums, i, i, wide, square_block(x, i * column, column, Z, n))
            for j in range(i + 2, wide, 2):
                for line in range(_LINES):
                    prefetch(data, ahead + 8 * line)
                ahead += 8 * _LINES
                products = block(x, i * column, column, Z, x, j * column, column, Z, n)
                _accumulate(sums, i, j, wide, products)
    size = len(amplitude) + probes.shape[1]
    mean, square = (
        _complexes(size * size).reshape(size, size),
        np.empty(size * size).reshape(size, size),
    )
    for i in range(size):
        row = i if i < len(amplitude) else i - len(amplitude) + k
        for j in range(i, size):
            at = (row * wide + (j if j < len(amplitude) else j - len(amplitude) + k)) * _TALLY
            value = average(sums, at, samples)
            mean[j, i], mean[i, j] = value.conjugate(), value.real if i == j else value
            square[j, i] = square[i, j] = total(sums, at + Z) / samples
    return mean, square


@on_lanes
def beamformer_moments(
    data: Reals,
    samples: int,
    amplitude: Reals,
    psi: Complexes,
    c: Complexes,
    offset: Complexes,
    whiten: bool,
    outer: bool,
    shifts: Complexes,
) -> tuple[Complexes, Reals, Complexes, Reals, Complexes, Complexes]:
    """Moments of v = A⁻¹ (X c + offset), or of the bracket alone without `whiten`.

    c: (K, M). offset: (N, M). Returns E[Uᴴ v] and E|Uᴴ v|², both (K, M); E[v], (N, M);
    E‖v‖², (M,); E[v vᴴ], (M, N, N), which is zero unless `outer` is set; and E[v vᴴ u] for each
    column u that has a shift, (M, K or 0, N).
    """
    antennas, ues, served, moved = len(psi), len(amplitude), c.shape[1], shifts.shape[1]
    n, k, m = even(antennas), even(ues), even(served)
    column = n * Z
    base, fixed = _base(psi), broadcast(offset, n, m)
    weights, shifted = broadcast(c, k, m), broadcast(shifts, n, moved)
    for at in range(LANES, k * m * Z, Z):
        store(weights, at, splat(0.0) - load(weights, at))
    x, factor, v = scratch(k * column), scratch(n * column), scratch(m * column)
    gains, entries = scratch(k * m * _TALLY), scratch(m * n * _TALLY)
    squares = scratch(m * n * column if outer else 0)
    thirds = scratch(moved * m * column)
    for first in range(0, samples, LANES):
        live, start = ones(samples - first), first // LANES * k * column
        _scale_columns(data, start, amplitude, n, live, x)
        _add_live(shifted, moved * n, live, x)
        for at in range(0, m * column, Z):
            put(v, at, times(get(fixed, at), live))
        for j in range(0, m, 2):
            for i in range(0, n, 2):
                s00, s01, s10, s11 = block(weights, j * k * Z, k * Z, Z, x, i * Z, Z, column, k)
                at = j * column + i * Z
                add(v, at, s00)
                add(v, at + Z, s01)
                add(v, at + column, s10)
                add(v, at + column + Z, s11)
        if whiten:
            factorize(x, k, n, base, factor)
            solve_lower(factor, n, v, m)
            solve_upper(factor, n, v, m)
        for i in range(0, k, 2):
            for j in range(0, m, 2):
                products = block(data, start + i * column, column, Z, v, j * column, column, Z, n)
                _accumulate(gains, i, j, m, products)
        for at in range(m * n):
            _tally(entries, at, get(v, at * Z))
        for i in range(moved):
            for j in range(served):
                gain = (splat(0.0), splat(0.0))
                for at in range(0, column, Z):
                    gain = plus_conj(
                        gain, get(data, start + i * column + at), get(v, j * column + at)
                    )
                _add_multiple(thirds, (i * m + j) * column, gain, v, j * column, n)
        for j in range(served if outer else 0):
            for a in range(n):
                entry = get(v, j * column + a * Z)
                _add_multiple(squares, (j * n + a) * column, entry, v, j * column, a + 1)
    mean = _complexes(ues * served).reshape(ues, served)
    square, norm = scratch(ues * served).reshape(ues, served), scratch(served)
    centre = _complexes(antennas * served).reshape(antennas, served)
    second = _complexes(served * antennas * antennas).reshape(served, antennas, antennas)
    third = _complexes(served * moved * antennas).reshape(served, moved, antennas)
    for j in range(served):
        for i in range(ues):
            at = (i * m + j) * _TALLY
            mean[i, j], square[i, j] = average(gains, at, samples), total(gains, at + Z) / samples
        for a in range(antennas):
            centre[a, j] = average(entries, (j * n + a) * _TALLY, samples)
            norm[j] += total(entries, (j * n + a) * _TALLY + Z) / samples
            for b in range(a + 1 if outer else 0):
                value = average(squares, (j * n + a) * column + b * Z, samples)
                second[j, a, b], second[j, b, a] = value.conjugate(), value
            for i in range(moved):
                third[j, i, a] = average(thirds, (i * m + j) * column + a * Z, samples)
    return mean, square, centre, norm, second, third


@inlined
def _complexes(size: int) -> Complexes:
    """Zeros. Each other way to allocate would have to be compiled too."""
    values = np.empty(size, np.complex128)
    for at in range(size):
        values[at] = 0j
    return values


@inlined
def _base(psi: Complexes) -> Reals:
    """conj(Ψ) row by row, which for a Hermitian matrix is Ψ column by column."""
    base = broadcast(psi, even(len(psi)), even(len(psi)))
    pad_identity(base, len(psi))
    return base


@inlined
def _scale_columns(data: Reals, start: int, amplitude: Reals, n: int, live: Any, x: Reals) -> None:
    for k in range(len(amplitude)):
        scale = splat(amplitude[k]) * live
        for at in range(k * n * Z, (k + 1) * n * Z, LANES):
            store(x, at, load(data, start + at) * scale)


@inlined
def _add_live(source: Reals, entries: int, live: Any, target: Reals) -> None:
    """Add constants to the lanes that hold a realization."""
    for at in range(0, entries * Z, LANES):
        store(target, at, add_product(load(target, at), load(source, at), live))


@inlined
def _add_multiple(sums: Reals, to: int, factor: Any, v: Reals, start: int, entries: int) -> None:
    """sums += conj(factor)·v, over this many entries."""
    for at in range(0, entries * Z, Z):
        put(sums, to + at, plus_conj(get(sums, to + at), factor, get(v, start + at)))


@inlined
def _tally(sums: Reals, entry: int, value: Any) -> None:
    at = entry * _TALLY
    add(sums, at, value)
    square = add_product(add_product(load(sums, at + Z), value[0], value[0]), value[1], value[1])
    store(sums, at + Z, square)


@inlined
def _accumulate(sums: Reals, i: int, j: int, width: int, products: Any) -> None:
    _tally(sums, i * width + j, products[0])
    _tally(sums, i * width + j + 1, products[1])
    _tally(sums, (i + 1) * width + j, products[2])
    _tally(sums, (i + 1) * width + j + 1, products[3])
