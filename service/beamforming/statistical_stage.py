"""The statistical stage c_lk of team MMSE, and the SINRs that come with it.

With R_l = (I − Π_l)⁻¹, the paper's QK × QK system collapses to one over the UEs that k's cluster
knows:

    (I + Σ_{l∈L_k} (R_l − I)) z_k = e_k        c_lk = R_l z_k        SINR_k = 1 / z_k[k] − 1

UEs with the same cluster share the matrix, and so its factorization.
"""

from collections.abc import Sequence

import numpy as np

from fronthaul.arrays import Complexes, Indices, Reals
from fronthaul.compiled import compiled, inlined
from service.beamforming.link_index import LinkIndex, Ragged

# A computed Π may leave the interval [0, I] by rounding, which grows with the SNR.
_PI_ROUNDING = 1e-6


def team_stage(index: LinkIndex, pis: Sequence[Complexes]) -> tuple[list[Complexes], Reals]:
    """Each AP's c as (known, served), and the SINRs, from the upper triangles of the Π_l.

    An SINR is NaN where I − Π_l has cancelled completely.
    """
    known, served = np.diff(index.known_lists.starts), np.diff(index.links.starts)
    excess, excess_starts = _excess_inverses(np.concatenate(pis), known)
    starts = np.concatenate([[0], np.cumsum(known * served)])
    flat, sinr = np.zeros(starts[-1], np.complex128), np.empty(index.ues)
    _solve_clusters(
        excess,
        excess_starts,
        index.known_lists,
        index.links,
        index.cluster_aps,
        index.cluster_ues,
        starts,
        flat,
        sinr,
    )
    shapes = zip(starts.tolist(), known.tolist(), served.tolist(), strict=False)
    return [flat[at : at + n * m].reshape(n, m) for at, n, m in shapes], sinr


def is_valid_pi(upper: Complexes, size: int) -> bool:
    """Whether this is the upper triangle of a Hermitian matrix between 0 and I."""
    return len(upper) == size * (size + 1) // 2 and _lies_in_unit_interval(upper.copy(), size)


@compiled
def unpack_hermitian(upper: Complexes, size: int) -> Complexes:
    matrix, at = np.empty((size, size), np.complex128), 0
    for i in range(size):
        for j in range(i, size):
            matrix[j, i], matrix[i, j] = np.conj(upper[at]), upper[at]
            at += 1
    return matrix


@compiled
def _lies_in_unit_interval(upper: Complexes, size: int) -> bool:
    pi = unpack_hermitian(upper, size)
    complement = -pi
    for i in range(size):
        if not abs(pi[i, i].imag) <= _PI_ROUNDING:
            return False
        pi[i, i] += _PI_ROUNDING
        complement[i, i] += 1 + _PI_ROUNDING
    return _cholesky(pi) and _cholesky(complement)


@compiled
def _excess_inverses(pis: Complexes, sizes: Indices) -> tuple[Complexes, Indices]:
    """Every R_l − I, end to end."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    for ap, size in enumerate(sizes):
        starts[ap + 1] = starts[ap] + size * size
    excess, at = np.empty(starts[-1], np.complex128), 0
    for ap, size in enumerate(sizes):
        pi = unpack_hermitian(pis[at:], size)
        at += size * (size + 1) // 2
        factor = -pi
        for i in range(size):
            factor[i, i] += 1
        _cholesky(factor)
        block = excess[starts[ap] : starts[ap + 1]].reshape(size, size)
        for i in range(size):
            # Row i of the Hermitian R is the conjugate of its column.
            row = block[i]
            _inverse_column(factor, i, row)
            # R − I = Π R, which keeps a tiny diagonal accurate.
            diagonal = _dot_conj(row, pi[:, i].copy()).real
            for j in range(size):
                row[j] = np.conj(row[j])
            row[i] = diagonal
    return excess, starts


@compiled
def _solve_clusters(
    excess: Complexes,
    excess_starts: Indices,
    known: Ragged,
    served: Ragged,
    cluster_aps: Ragged,
    cluster_ues: Ragged,
    c_starts: Indices,
    c: Complexes,
    sinr: Reals,
) -> None:
    place, union = np.full(len(sinr), -1), np.empty(len(sinr), np.int64)
    for cluster in range(len(cluster_aps.starts) - 1):
        aps, size = _part(cluster_aps, cluster), 0
        for ap in aps:
            for ue in _part(known, ap):
                if place[ue] < 0:
                    place[ue], union[size] = size, ue
                    size += 1
        system = np.zeros((size, size), np.complex128)
        for ap in aps:
            ues, at = _part(known, ap), excess_starts[ap]
            for first in ues:
                for second in ues:
                    system[place[first], place[second]] += excess[at]
                    at += 1
        for i in range(size):
            system[i, i] += 1
        _cholesky(system)
        z = np.empty(size, np.complex128)
        for k in _part(cluster_ues, cluster):
            _inverse_column(system, place[k], z)
            shortfall = 0.0
            for ap in aps:
                ues, members, at = _part(known, ap), _part(served, ap), excess_starts[ap]
                column = c_starts[ap] + _position(members, k)
                for i, first in enumerate(ues):
                    total = 0j
                    for second in ues:
                        total += excess[at] * z[place[second]]
                        at += 1
                    c[column + i * len(members)] = total + z[place[first]]
                    if first == k:
                        shortfall += total.real
            # 1 − z_k cancels at a low SINR, and the sum that equals it cancels at a high one.
            mse = z[place[k]].real
            sinr[k] = (shortfall if mse > 0.5 else 1 - mse) / mse
        for i in range(size):
            place[union[i]] = -1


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
def _dot_conj(a: Complexes, b: Complexes) -> complex:
    """Σ a·conj(b)."""
    real = imaginary = 0.0
    for i in range(len(a)):
        real += a[i].real * b[i].real + a[i].imag * b[i].imag
        imaginary += a[i].imag * b[i].real - a[i].real * b[i].imag
    return complex(real, imaginary)


@compiled
def _cholesky(matrix: Complexes) -> bool:
    """Overwrite the lower triangle with L, but its diagonal with 1/L_ii. False leaves NaN in it."""
    for i in range(len(matrix)):
        row = matrix[i]
        for j in range(i):
            row[j] = (row[j] - _dot_conj(row[:j], matrix[j, :j])) * matrix[j, j].real
        pivot = (row[i] - _dot_conj(row[:i], row[:i])).real
        if not 0 < pivot < np.inf:
            matrix[:] = np.nan
            return False
        row[i] = 1 / np.sqrt(pivot)
    return True


@compiled
def _inverse_column(factor: Complexes, k: int, out: Complexes) -> None:
    """out ← (L Lᴴ)⁻¹ e_k."""
    size = len(out)
    # The forward pass keeps conj(L⁻¹ e_k), so that both passes run along rows of L.
    out[:] = 0
    out[k] = factor[k, k]
    for i in range(k + 1, size):
        out[i] = -_dot_conj(out[k:i], factor[i, k:i]) * factor[i, i].real
    for i in range(size - 1, -1, -1):
        value, row = out[i] * factor[i, i].real, factor[i]
        for j in range(i):
            out[j] -= row[j] * value
        out[i] = np.conj(value)
