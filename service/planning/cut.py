"""Puts UEs on pilots so that those that share one overlap little.

UE j overlaps UE k by o_jk = Σ_l γ_lj γ_lk / (γ_lj + γ_lk) / Σ_l γ_lk. The cut minimizes the sum of
o_jk² + o_kj² over the pairs on one pilot.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Indices, Reals

# No term exceeds γ_lk, so a UE's strongest APs give nearly all of the sum.
_APS, _NEIGHBOURS = 16, 128
_MOST_STARTS, _MOST_SWEEPS = 30, 12


def overlaps(gain: Reals, pause: Callable[[], None]) -> sparse.csr_array:
    """(K, K), o_jk² + o_kj² for each UE's nearest neighbours. gain: of the awake APs."""
    ues = gain.shape[1]
    kept = min(_NEIGHBOURS, ues)
    neighbours, values = np.empty((ues, kept), np.int64), np.empty((ues, kept))
    for ue in range(ues):
        pause()
        aps = np.argsort(-gain[:, ue], kind="stable")[:_APS]
        own, others = gain[aps, ue, None], gain[aps]
        overlap = (own * others / (own + others + 1e-300)).sum(axis=0) / (own.sum() + 1e-300)
        overlap[ue] = 0
        neighbours[ue] = np.argpartition(overlap, ues - kept)[ues - kept :]
        values[ue] = overlap[neighbours[ue]] ** 2
    rows = values.ravel(), neighbours.ravel(), np.arange(ues + 1) * kept
    one_way = sparse.csr_array(rows, shape=(ues, ues))
    return (one_way + one_way.T).tocsr()


def neighbours_of(overlap: sparse.csr_array, ue: int) -> tuple[Indices, Reals]:
    own = slice(overlap.indptr[ue], overlap.indptr[ue + 1])
    return overlap.indices[own], overlap.data[own]


def cuts(
    overlap: sparse.csr_array, pilots: int, rng: np.random.Generator, pause: Callable[[], None]
) -> Indices:
    """(starts, K), local minima from random starts, the lowest first.

    One UE at a time takes its cheapest pilot, in all starts at once. In a large network the starts
    end at nearly the same sum, so it gets fewer.
    """
    ues = overlap.shape[0]
    starts = min(max(4096 // ues, 2), _MOST_STARTS)
    index, offsets = rng.integers(pilots, size=(ues, starts)), pilots * np.arange(starts)
    total = np.zeros(starts)
    for _ in range(_MOST_SWEEPS):
        before, total = index.copy(), np.zeros(starts)
        for ue in range(ues):
            pause()
            others, weights = neighbours_of(overlap, ue)
            slots = (index[others] + offsets).ravel()
            cost = np.bincount(slots, weights.repeat(starts), starts * pilots).reshape(starts, -1)
            index[ue] = cost.argmin(axis=1)
            total += cost.min(axis=1)
        if np.array_equal(before, index):
            break
    return np.ascontiguousarray(index.T[total.argsort(kind="stable")])
