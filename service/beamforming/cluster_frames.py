"""Coordinates in which a cluster's system is small, however many UEs its APs know.

Stack the rows of the cluster's B_l that mix UEs. Their columns for the near UEs stay as they are.
The other columns enter the system only through their Gram matrix, so a factor of it stands in for
them: at most one virtual UE per row. That is exact, and leaves out no interferer.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Complexes, Indices, hermitian
from fronthaul.basis import Basis
from service.beamforming.link_index import LinkIndex

# The Gram matrix has entries up to 1, so a pivot below this is rounding.
_ROUNDING = 1e-15


class ClusterFrames(NamedTuple):
    """For each cluster, its mixing rows over `sizes` coordinates, of which the near UEs are first.

    rows: those matrices, row by row and end to end.
    """

    sizes: Indices
    rows: Complexes


def cluster_frames(index: LinkIndex, bases: Sequence[Basis]) -> ClusterFrames:
    sizes, parts = np.diff(index.near.starts), [np.empty(0, np.complex128)]
    if not index.has_mixing:
        return ClusterFrames(sizes, parts[0])
    mixing = [np.empty((index.ues, 0)) if b.mixing is None else b.mixing for b in bases]
    products = _products(index, mixing)
    clusters = zip(index.cluster_aps.lists(), index.near.lists(), strict=True)
    for cluster, (members, near) in enumerate(clusters):
        aps = members.tolist()
        rows = np.hstack([mixing[ap][near] for ap in aps]).T
        ends = [0, *accumulate(mixing[ap].shape[1] for ap in aps)]
        # Only the lower triangle counts. Each AP's own rows are orthonormal.
        gram = np.eye(len(rows), dtype=rows.dtype)
        for i, ap in enumerate(aps):
            for j in range(i):
                gram[ends[i] : ends[i + 1], ends[j] : ends[j + 1]] = products[ap, aps[j]]
        if len(rows) and len(near) < index.ues:
            rows = np.hstack([rows, _factor(gram - rows @ hermitian(rows))])
        sizes[cluster] = rows.shape[1]
        parts.append(rows)
    return ClusterFrames(sizes, np.concatenate(parts, axis=None))


def _products(index: LinkIndex, mixing: Sequence[np.ndarray]) -> dict[tuple[int, int], np.ndarray]:
    """B_l B_iᴴ over the mixing rows, once for all the UEs that both APs serve."""
    products = {}
    for ap, neighbours in enumerate(index.earlier_neighbours):
        conjugate = mixing[ap].conj().T
        for other in neighbours:
            products[ap, other] = (conjugate @ mixing[other]).conj()
    return products


def _factor(gram: np.ndarray) -> np.ndarray:
    """F with F Fᴴ = gram, by Cholesky's method with pivoting, since gram can be singular."""
    from scipy.linalg import lapack

    factorize = lapack.zpstrf if np.iscomplexobj(gram) else lapack.dpstrf
    lower, order, rank, _ = factorize(gram, tol=_ROUNDING, lower=1)
    factor = np.empty((len(gram), rank), gram.dtype)
    factor[order - 1] = np.tril(lower[:, :rank])
    return factor
