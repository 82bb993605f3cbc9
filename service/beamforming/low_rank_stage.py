"""The statistical stage when APs know the means of many UEs, as under line of sight.

Every Π_l is then K × K, but N antennas see at most N directions of the means. So
Π_l = T_lᴴ Π̃_l T_l, with a small Π̃_l and orthonormal rows in T_l. In y_lk = T_l c_lk, the paper's
system is

    y_lk + Σ_{j∈L_k, j≠l} T_l T_jᴴ Π̃_j y_jk = T_l e_k

and its size does not depend on K.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from fronthaul.arrays import Complexes, Indices, Reals, hermitian
from fronthaul.messages import ApStatistics
from service.beamforming.link_index import LinkIndex
from service.beamforming.statistical_stage import unpack_hermitian


def low_rank_stage(
    index: LinkIndex, reports: Sequence[ApStatistics]
) -> tuple[list[Complexes], Reals]:
    """What `team_stage` returns, for reports of which some have a basis."""
    known, served = index.known, index.served
    frames = [_frame(r, ues, index.ues) for r, ues in zip(reports, known, strict=True)]
    pis = [unpack_hermitian(r.pi.copy(), len(t)) for r, t in zip(reports, frames, strict=True)]
    outward = [hermitian(frame) @ pi for frame, pi in zip(frames, pis, strict=True)]

    @cache
    def block(ap: int, other: int) -> Complexes:
        return frames[ap] @ outward[other] if ap != other else np.eye(len(pis[ap]), dtype=complex)

    c: list[Complexes] = [
        np.zeros((len(rows), len(columns)), complex)
        for rows, columns in zip(known, served, strict=True)
    ]
    captured = np.empty(index.ues)
    for members, ues in zip(index.cluster_aps.lists(), index.cluster_ues.lists(), strict=True):
        aps, own = members.tolist(), (ues, np.arange(len(ues)))
        system = np.vstack([np.hstack([block(ap, other) for other in aps]) for ap in aps])
        y = _solved(system, np.vstack([frames[ap][:, ues] for ap in aps]))
        spans = pairwise(np.cumsum([0, *(len(pis[ap]) for ap in aps)]))
        # Π_l c_lk for each AP, and what all of them leave of e_k, which is z_k.
        shares = [outward[ap] @ y[first:last] for ap, (first, last) in zip(aps, spans, strict=True)]
        z = -np.sum(shares, axis=0)
        captured[ues] = -z[own].real
        z[own] += 1
        for ap, share in zip(aps, shares, strict=True):
            c[ap][:, np.searchsorted(served[ap], ues)] = (z + share)[known[ap]]
    return c, captured / (1 - captured)


def _frame(report: ApStatistics, known: Indices, ues: int) -> Complexes:
    """T_l over all UEs: a unit row for each UE that Π̃_l lists, and then the basis."""
    basis = np.empty((0, 0), complex) if report.basis is None else report.basis
    listed = len(known) - basis.shape[1]
    frame = np.zeros((listed + len(basis), ues), complex)
    frame[np.arange(listed), known[:listed]] = 1
    frame[listed:, known[listed:]] = basis
    return frame


def _solved(system: Complexes, right: Complexes) -> Complexes:
    """NaN if the SNR is so high that the system is singular, as the dense stage gives."""
    try:
        return np.linalg.solve(system, right)
    except np.linalg.LinAlgError:
        return np.full_like(right, np.nan)
