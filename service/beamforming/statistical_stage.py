"""The statistical stage c_lk of team MMSE, and the SINRs that come with it.

With R_l = (I − Π_l)⁻¹, the paper's QK × QK system collapses:

    (I + Σ_{l∈L_k} (R_l − I)) z_k = e_k        c_lk = R_l z_k        SINR_k = 1 / z_k[k] − 1

An AP reports Π̃_l, with Π_l = B_lᴴ Π̃_l B_l. So R_l − I = B_lᴴ (R̃_l − I) B_l, and what the AP needs
is B_l c_lk = R̃_l B_l z_k. The system is solved in the coordinates of `cluster_frames`, whose
number follows the cluster and not K. UEs with the same cluster share its factorization.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fronthaul.arrays import Complexes, Indices, Reals
from fronthaul.compiled import compiled, inlined
from fronthaul.makeup import Basis
from service.beamforming.cluster_frames import cluster_frames
from service.beamforming.link_index import LinkIndex, Ragged

# A computed Π may leave the interval [0, I] by rounding, which grows with the SNR.
_PI_ROUNDING = 1e-6
# numba compiles a step once more for a literal argument, and this is none.
_ZERO: Any = np.int64(0)


def team_stage(
    index: LinkIndex, bases: Sequence[Basis], pis: Sequence[Complexes]
) -> tuple[list[Complexes], Reals]:
    """Each AP's B c as (d, served), and the SINRs, from the upper triangles of the Π̃_l.

    An SINR is NaN where I − Π̃_l has cancelled completely.
    """
    sizes, served, frames = index.sizes, np.diff(index.links.starts), cluster_frames(index, bases)
    excess_starts, starts = _starts(sizes * sizes), _starts(sizes * served)
    excess, flat = np.empty(excess_starts[-1], np.complex128), np.empty(starts[-1], np.complex128)
    side = int(max(sizes.max(), frames.sizes.max()))
    work, sinr = np.empty((side + 2, side), np.complex128), np.empty(index.ues)
    _excess_inverses(np.concatenate(pis), sizes, work, excess)
    _solve_clusters(
        excess,
        excess_starts,
        sizes,
        index.own,
        index.links,
        index.cluster_aps,
        index.cluster_ues,
        index.near,
        frames.sizes,
        frames.rows,
        starts,
        np.empty(index.ues, np.int64),
        work,
        flat,
        sinr,
    )
    shapes = zip(starts.tolist(), sizes.tolist(), served.tolist(), strict=False)
    return [flat[at : at + n * m].reshape(n, m) for at, n, m in shapes], sinr


def is_valid_pi(upper: Complexes, size: int) -> bool:
    """Whether this is the upper triangle of a Hermitian matrix between 0 and I."""
    if len(upper) != size * (size + 1) // 2:
        return False
    return _lies_in_unit_interval(upper.copy(), np.empty((size, size), np.complex128))


def unpacked(upper: np.ndarray, size: int) -> np.ndarray:
    """The Hermitian matrix with this upper triangle."""
    places, signs = _unpacking(size)
    matrix: np.ndarray = upper[places]
    if matrix.dtype.kind == "c":
        matrix.imag *= signs
    return matrix


@lru_cache(maxsize=128)
def _unpacking(size: int) -> tuple[Indices, Reals]:
    row, column = np.indices((size, size))
    low, high = np.minimum(row, column), np.maximum(row, column)
    return low * (2 * size - low - 1) // 2 + high, np.where(row > column, -1.0, 1.0)


def _starts(counts: Indices) -> Indices:
    starts = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=starts[1:])
    return starts


# Compiled code gets its room from the caller, since every way to allocate takes long to compile.
# A matrix of some size lies in the top left corner of `work`, whose last two rows hold vectors.


@compiled
def _lies_in_unit_interval(upper: Complexes, work: Complexes) -> bool:
    size, at = len(work), 0
    for i in range(size):
        if not abs(upper[at].imag) <= _PI_ROUNDING:
            return False
        at += size - i
    return _factorize(upper, _ZERO, size, 1.0, _PI_ROUNDING, work) and _factorize(
        upper, _ZERO, size, -1.0, 1 + _PI_ROUNDING, work
    )


@compiled
def _excess_inverses(pis: Complexes, sizes: Indices, work: Complexes, excess: Complexes) -> None:
    """Every R̃_l − I, row by row and end to end."""
    start, to, column = _ZERO, 0, work[-1]
    for size in sizes:
        _factorize(pis, start, size, -1.0, 1.0, work)
        for i in range(size):
            _inverse_column(work, size, i, column)
            # R − I = Π R, which keeps a tiny diagonal accurate.
            diagonal = 0.0
            for j in range(size):
                # Row i of the Hermitian R is the conjugate of its column.
                excess[to + j] = column[j].conjugate()
                low, high = min(i, j), max(i, j)
                entry = pis[start + low * (2 * size - low - 1) // 2 + high]
                diagonal += ((entry if i <= j else entry.conjugate()) * column[j]).real
            excess[to + i] = diagonal
            to += size
        start += size * (size + 1) // 2


@compiled
def _solve_clusters(
    excess: Complexes,
    excess_starts: Indices,
    sizes: Indices,
    own: Ragged,
    served: Ragged,
    cluster_aps: Ragged,
    cluster_ues: Ragged,
    near: Ragged,
    frame_sizes: Indices,
    frame_rows: Complexes,
    c_starts: Indices,
    place: Indices,
    work: Complexes,
    c: Complexes,
    sinr: Reals,
) -> None:
    first_row, z, y = _ZERO, work[-1], work[-2]
    for cluster in range(len(frame_sizes)):
        aps, size, ues = _part(cluster_aps, cluster), frame_sizes[cluster], _part(near, cluster)
        for at in range(len(ues)):
            place[ues[at]] = at
        for i in range(size):
            for j in range(size):
                work[i, j] = 1.0 if i == j else 0.0
        row = first_row
        for ap in aps:
            alone = _part(own, ap)
            _add_term(
                excess[excess_starts[ap] :], sizes[ap], alone, place, frame_rows[row:], size, work
            )
            row += (sizes[ap] - len(alone)) * size
        _cholesky(work, size)
        for k in _part(cluster_ues, cluster):
            _inverse_column(work, size, place[k], z)
            shortfall, row = 0.0, first_row
            for ap in aps:
                alone, members, d = _part(own, ap), _part(served, ap), sizes[ap]
                for i in range(d):
                    if i < len(alone):
                        y[i] = z[place[alone[i]]]
                    else:
                        y[i] = _dot(frame_rows[row + (i - len(alone)) * size :], z, size)
                column = c_starts[ap] + _position(members, k)
                for i in range(d):
                    total = _dot(excess[excess_starts[ap] + i * d :], y, d)
                    c[column + i * len(members)] = total + y[i]
                    if i >= len(alone):
                        shortfall += (frame_rows[row + place[k]].conjugate() * total).real
                        row += size
                    elif alone[i] == k:
                        shortfall += total.real
            # 1 − z_k cancels at a low SINR, and the sum that equals it cancels at a high one.
            mse = z[place[k]].real
            sinr[k] = (shortfall if mse > 0.5 else 1 - mse) / mse
        first_row = row


@inlined
def _add_term(
    excess: Complexes,
    d: int,
    own: Indices,
    place: Indices,
    rows: Complexes,
    size: int,
    work: Complexes,
) -> None:
    """Add Bᴴ (R̃ − I) B to the lower triangle. B selects the `own` UEs, and then has `rows`."""
    alone, product = len(own), work[-1]
    for i in range(alone):
        for j in range(alone):
            work[place[own[i]], place[own[j]]] += excess[i * d + j]
    for i in range(d if d > alone else 0):
        for j in range(size):
            product[j] = 0.0
        for m in range(d - alone):
            _add_multiple(product, excess[i * d + alone + m], rows[m * size :], size)
        for j in range(size):
            if i < alone:
                work[place[own[i]], j] += product[j]
                work[j, place[own[i]]] += product[j].conjugate()
            else:
                _add_multiple(work[j], rows[(i - alone) * size + j].conjugate(), product, j + 1)


@inlined
def _part(lists: Ragged, index: int) -> Indices:
    return lists.values[lists.starts[index] : lists.starts[index + 1]]


@inlined
def _position(values: Indices, value: int) -> int:
    at = 0
    while values[at] != value:
        at += 1
    return at


@inlined
def _add_multiple(target: Complexes, factor: complex, values: Complexes, count: int) -> None:
    for i in range(count):
        target[i] += factor * values[i]


@inlined
def _dot(a: Complexes, b: Complexes, count: int) -> complex:
    real = imaginary = 0.0
    for i in range(count):
        real += a[i].real * b[i].real - a[i].imag * b[i].imag
        imaginary += a[i].imag * b[i].real + a[i].real * b[i].imag
    return complex(real, imaginary)


@inlined
def _dot_conj(a: Complexes, b: Complexes, count: int) -> complex:
    """Σ a·conj(b)."""
    real = imaginary = 0.0
    for i in range(count):
        real += a[i].real * b[i].real + a[i].imag * b[i].imag
        imaginary += a[i].imag * b[i].real - a[i].real * b[i].imag
    return complex(real, imaginary)


@inlined
def _factorize(
    upper: Complexes, at: int, size: int, sign: float, shift: float, work: Complexes
) -> bool:
    """`_cholesky` of shift·I + sign·Π, from Π's upper triangle at `at`."""
    for i in range(size):
        for j in range(i, size):
            work[j, i] = sign * upper[at].conjugate()
            at += 1
        work[i, i] += shift
    return _cholesky(work, size)


@inlined
def _cholesky(matrix: Complexes, size: int) -> bool:
    """Overwrite the lower triangle with L, but its diagonal with 1/L_ii. False leaves NaN."""
    positive = True
    for i in range(size):
        row = matrix[i]
        for j in range(i):
            row[j] = (row[j] - _dot_conj(row, matrix[j], j)) * matrix[j, j].real
        pivot = (row[i] - _dot_conj(row, row, i)).real
        positive = positive and 0 < pivot < np.inf
        row[i] = 1 / np.sqrt(pivot) if positive else np.nan
    return positive


@inlined
def _inverse_column(factor: Complexes, size: int, k: int, out: Complexes) -> None:
    """out ← (L Lᴴ)⁻¹ e_k."""
    # The forward pass keeps conj(L⁻¹ e_k), so that both passes run along rows of L.
    for i in range(k):
        out[i] = 0.0
    out[k] = factor[k, k]
    for i in range(k + 1, size):
        out[i] = -_dot_conj(out[k:], factor[i][k:], i - k) * factor[i, i].real
    for i in range(size - 1, -1, -1):
        value = out[i] * factor[i, i].real
        _add_multiple(out, -value, factor[i], i)
        out[i] = value.conjugate()
