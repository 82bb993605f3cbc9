"""Coordinates in which a cluster's system is small, however many UEs its APs know.

Stack the rows of the cluster's B_l that mix UEs, and split the columns into [B_near, B_far] by
`LinkIndex.near`. The system depends on B_far only through B_far B_farᴴ. So any F with

    F Fᴴ = B_far B_farᴴ = B Bᴴ − B_near B_nearᴴ

can replace it, and F needs at most one column per row. This is exact, and omits no interferer.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from cellfree_base.arrays import Complexes, Flags, Indices, hermitian
from fronthaul.basis import Basis, inner_products
from service.beamforming.link_index import LinkIndex

# The Gram matrix has entries up to 1, so a pivot below this is rounding error.
_ROUNDING = 1e-15


class ClusterFrames(NamedTuple):
    """Each cluster's matrix [B_near, F].

    sizes: (clusters,), the number of columns in each.
    rows: the matrices, flattened row by row and concatenated.
    """

    sizes: Indices
    rows: Complexes


def cluster_frames(index: LinkIndex, bases: Sequence[Basis]) -> ClusterFrames:
    """[B_near, F] for each cluster. bases: one for each of `index.aps`."""
    sizes, parts = np.diff(index.near.starts), [np.empty(0, np.complex128)]
    if not index.has_mixing:
        return ClusterFrames(sizes, parts[0])
    mixing = [np.empty((index.ues, 0)) if b.mixing is None else b.mixing for b in bases]
    products = _products(index, mixing)
    clusters = zip(index.cluster_aps.lists(), index.near.lists(), strict=True)
    for cluster, (members, near) in enumerate(clusters):
        aps = members.tolist()
        rows = np.concatenate([mixing[ap].take(near, 0) for ap in aps], axis=1).T
        if len(rows) and len(near) < index.ues:
            # `_factor` reads only the lower triangle. The diagonal blocks are B_l B_lᴴ = I.
            gram, ends = (
                rows @ -hermitian(rows),
                [0, *accumulate(mixing[ap].shape[1] for ap in aps)],
            )
            gram.flat[:: len(rows) + 1] += 1
            for i, ap in enumerate(aps):
                for j in range(i):
                    gram[ends[i] : ends[i + 1], ends[j] : ends[j + 1]] += products[ap, aps[j]]
            rows = np.concatenate([rows, _factor(gram)], axis=1)
        sizes[cluster] = rows.shape[1]
        parts.append(rows)
    return ClusterFrames(sizes, np.concatenate(parts, axis=None))


def _products(index: LinkIndex, mixing: Sequence[np.ndarray]) -> dict[tuple[int, int], np.ndarray]:
    """B_l B_iᴴ over the mixing rows, (mixed_l, mixed_i), by (l, i) with i < l.

    Each is computed once, for all the clusters that contain both APs.
    """
    return {
        (ap, other): inner_products(mixing[ap], mixing[other]).conj()
        for ap, neighbours in enumerate(index.earlier_neighbours)
        for other in neighbours
    }


def _factor(gram: np.ndarray) -> np.ndarray:
    """F, (n, rank), with F Fᴴ = gram, (n, n). Cholesky pivots, since gram can be singular."""
    factorize, triangle = _tools(len(gram), gram.dtype.kind == "c")
    lower, order, rank, _ = factorize(gram, tol=_ROUNDING, lower=1)
    factor = np.empty((len(gram), rank), gram.dtype)
    factor[order - 1] = lower[:, :rank] * triangle[:, :rank]
    return factor


@lru_cache(maxsize=128)
def _tools(size: int, is_complex: bool) -> tuple[Callable[..., Any], Flags]:
    """LAPACK's routine, and the mask of the lower triangle."""
    from scipy.linalg import lapack

    return lapack.zpstrf if is_complex else lapack.dpstrf, np.tri(size, dtype=bool)
