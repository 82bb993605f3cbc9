"""The statistical stage c_lk of team MMSE, and the SINRs that come with it.

The best combiner of UE k at AP l that uses local CSI alone is v_lk = V_l c_lk, where

    V_l = (Ĥ_l P Ĥ_lᴴ + Ψ_l)⁻¹ Ĥ_l P^½        Π_l = E[P^½ Ĥ_lᴴ V_l]

V_l is (N, K) and changes with every realization. Π_l is (K, K), and c_lk is (K,). Both are
long-term and have no unit. The paper gives c_lk as the solution of

    c_lk + Σ_{j∈L_k, j≠l} Π_j c_jk = e_k   for l ∈ L_k,        c_lk = 0   for the other APs

With R_l = (I − Π_l)⁻¹ and z_k = e_k − Σ_{l∈L_k} Π_l c_lk, that QK × QK system collapses:

    (I + Σ_{l∈L_k} (R_l − I)) z_k = e_k        c_lk = R_l z_k        SINR_k = 1 / z_k[k] − 1

An AP reports Π̃_l, with Π_l = B_lᴴ Π̃_l B_l. So R_l − I = B_lᴴ (R̃_l − I) B_l, and what the AP needs
is B_l c_lk = R̃_l B_l z_k. The system is solved in the coordinates of `cluster_frames`, whose
number follows the cluster and not K. UEs with the same cluster share its factorization.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cellfree_base.arrays import Complexes, Indices, Reals
from cellfree_base.compiled import compiled, inlined
from fronthaul.basis import Basis
from service.beamforming.cluster_frames import ClusterFrames, cluster_frames
from service.beamforming.link_index import LinkIndex, Ragged
from service.beamforming.small_matrices import (
    ZERO,
    U,
    add_multiple,
    cholesky,
    dot,
    factorize_shifted,
    inverse_column,
    place_in_triangle,
)

# A computed Π may leave the interval [0, I] by rounding, which grows with the SNR.
_PI_ROUNDING = 1e-6

# A matrix and two vectors to work in.
_Room = tuple[Complexes, Complexes, Complexes]


def team_stage(
    index: LinkIndex, bases: Sequence[Basis], pis: Sequence[Complexes]
) -> tuple[list[Complexes], Reals]:
    """Solve for every c_lk.

    bases: each AP's B_l at the present powers. pis: the upper triangle of each Π̃_l, by rows.
    Returns each AP's B_l c_lk as (d, served UEs), and the linear SINRs, (K,).
    An SINR is NaN where I − Π̃_l has cancelled completely.
    """
    sizes, served, frames = index.sizes, np.diff(index.links.starts), cluster_frames(index, bases)
    excess_starts, starts = _starts(sizes * sizes), _starts(sizes * served)
    excess, flat = np.empty(excess_starts[-1], np.complex128), np.empty(starts[-1], np.complex128)
    side = int(max(sizes.max(), frames.sizes.max()))
    vectors, sinr = np.empty((2, side), np.complex128), np.empty(index.ues)
    room = np.empty(side * side, np.complex128), vectors[0], vectors[1]
    _excess_inverses(np.concatenate(pis), sizes, room, excess)
    _solve_clusters(
        excess,
        excess_starts,
        sizes,
        index.own,
        index.links,
        index.cluster_aps,
        index.cluster_ues,
        index.near,
        frames,
        starts,
        np.empty(index.ues, np.int64),
        room,
        flat,
        sinr,
    )
    shapes = zip(starts.tolist(), sizes.tolist(), served.tolist(), strict=False)
    return [flat[at : at + n * m].reshape(n, m) for at, n, m in shapes], sinr


def is_valid_pi(upper: Complexes, size: int) -> bool:
    """Whether this is the upper triangle of a Hermitian matrix between 0 and I."""
    if len(upper) != size * (size + 1) // 2:
        return False
    return _lies_in_unit_interval(upper.copy(), size, np.empty(size * size, np.complex128))


def unpacked(upper: np.ndarray, size: int) -> np.ndarray:
    """The Hermitian matrix with this upper triangle."""
    matrix, (rows, columns) = np.empty((size, size), upper.dtype), _triangle(size)
    matrix[columns, rows], matrix[rows, columns] = upper.conj(), upper
    return matrix


_triangle = lru_cache(maxsize=128)(np.triu_indices)


def _starts(counts: Indices) -> Indices:
    starts = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=starts[1:])
    return starts


@compiled
def _lies_in_unit_interval(upper: Complexes, size: int, work: Complexes) -> bool:
    at = 0
    for i in range(size):
        if not abs(upper[at].imag) <= _PI_ROUNDING:
            return False
        at += size - i
    valid = True
    # Π, and then I − Π.
    for turn in range(2):
        valid &= factorize_shifted(upper, ZERO, size, 1.0 - 2 * turn, turn + _PI_ROUNDING, work)
    return valid


@compiled
def _excess_inverses(pis: Complexes, sizes: Indices, room: _Room, excess: Complexes) -> None:
    """Fills `excess` with every AP's R̃_l − I, row by row and one after another."""
    start, to, (work, column, _) = ZERO, 0, room
    for size in sizes:
        factorize_shifted(pis, start, size, -1.0, 1.0, work)
        for i in range(size):
            inverse_column(work, size, i, column)
            # R − I = Π R, which keeps a tiny diagonal accurate.
            diagonal = 0.0
            for j in range(size):
                # Row i of the Hermitian R is the conjugate of its column.
                excess[U(to + j)] = column[j].conjugate()
                entry = pis[U(start + place_in_triangle(size, i, j))]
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
    frames: ClusterFrames,
    c_starts: Indices,
    place: Indices,
    room: _Room,
    c: Complexes,
    sinr: Reals,
) -> None:
    first_row, rows, (system, z, y) = ZERO, frames.rows, room
    for cluster in range(len(frames.sizes)):
        aps, size, ues = _part(cluster_aps, cluster), frames.sizes[cluster], _part(near, cluster)
        for at in range(len(ues)):
            place[ues[at]] = at
        for at in range(size * size):
            system[at] = 0.0
        for at in range(size):
            system[at * size + at] = 1.0
        row = first_row
        for ap in aps:
            alone = _part(own, ap)
            _add_term(excess, excess_starts[ap], sizes[ap], alone, place, rows, row, size, room)
            row += (sizes[ap] - len(alone)) * size
        cholesky(system, size)
        for k in _part(cluster_ues, cluster):
            inverse_column(system, size, place[k], z)
            shortfall, row = 0.0, first_row
            for ap in aps:
                alone, members, d = _part(own, ap), _part(served, ap), sizes[ap]
                for i in range(d):
                    if i < len(alone):
                        y[i] = z[U(place[U(alone[i])])]
                    else:
                        y[i] = dot(rows, row + (i - len(alone)) * size, z, ZERO, size, 1.0)
                column = c_starts[ap] + _position(members, k)
                for i in range(d):
                    total = dot(excess, excess_starts[ap] + i * d, y, ZERO, d, 1.0)
                    c[U(column + i * len(members))] = total + y[i]
                    if i >= len(alone):
                        shortfall += (rows[row + place[k]].conjugate() * total).real
                        row += size
                    elif alone[i] == k:
                        shortfall += total.real
            # `shortfall` equals 1 − mse. Each form is used where it does not lose digits.
            mse = z[place[k]].real
            sinr[k] = (shortfall if mse > 0.5 else 1 - mse) / mse
        first_row = row


@inlined
def _add_term(
    excess: Complexes,
    at: int,
    d: int,
    own: Indices,
    place: Indices,
    rows: Complexes,
    row: int,
    size: int,
    room: _Room,
) -> None:
    """Add Bᴴ (R̃ − I) B to the lower triangle. B selects the `own` UEs, and then has `rows`."""
    alone, (system, product, _) = len(own), room
    for i in range(alone):
        to = place[U(own[i])] * size
        # The own UEs are in the same order in both matrices.
        for j in range(i + 1):
            system[U(to + place[U(own[j])])] += excess[U(at + i * d + j)]
    for i in range(d if d > alone else 0):
        for j in range(size):
            product[j] = 0.0
        for m in range(d - alone):
            add_multiple(product, ZERO, excess[at + i * d + alone + m], rows, row + m * size, size)
        for j in range(size):
            if i < alone:
                system[U(place[own[i]] * size + j)] += product[j]
                system[U(j * size + place[own[i]])] += product[j].conjugate()
            else:
                factor = rows[U(row + (i - alone) * size + j)].conjugate()
                add_multiple(system, j * size, factor, product, ZERO, j + 1)


@inlined
def _part(lists: Ragged, index: int) -> Indices:
    return lists.values[lists.starts[index] : lists.starts[index + 1]]


@inlined
def _position(values: Indices, value: int) -> int:
    at = 0
    while values[at] != value:
        at += 1
    return at
