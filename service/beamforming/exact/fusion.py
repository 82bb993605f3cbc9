"""The statistical stage when Π̃_l is diagonal: one real weight per link.

For UE k, let x_j hold root_j at each AP of its cluster, and let D hold the disturbances of those
columns. Only the UEs on k's pilot interfere coherently, so the best weights and their SINR are

    a = (D + Σ_{j≠k on the pilot} p_j x_j x_jᵀ)⁻¹ x_k        SINR_k = p_k x_kᵀ a

With perfect CSI this is SINR_k = Σ_l π_lk / (1 − π_lk).
"""

import math

import numpy as np

from cellfree_base.arrays import Indices, Reals
from cellfree_base.compiled import compiled
from service.beamforming.exact.columns import Columns

# Conjugate gradients stop once the squared residual has fallen by this factor.
_CONVERGED = 1e-26
U = np.uint64


def best_weights(columns: Columns, disturbance: Reals, power_mw: Reals) -> tuple[Reals, Reals]:
    """The weight of every link, and the linear SINRs, (K,).

    The weights are scaled by √p_k / (1 + SINR_k), which minimizes the mean squared error. A UE that
    does not send keeps the unscaled ones, so that its b_k and n_k still say what it would get.
    """
    weights, sinr = np.zeros(len(columns.link_ue)), np.empty(len(power_mw))
    work = np.empty((3, len(columns.ue_links) + len(power_mw)))
    used = columns.link_column[columns.ue_links]
    by_link = np.empty((3, len(used)))
    by_link[0], by_link[1] = columns.link_root[columns.ue_links], 1 / disturbance[used]
    _solve(
        columns.ue_starts,
        used,
        columns.first,
        columns.root_starts,
        columns.root,
        columns.place,
        power_mw[columns.by_pilot],
        by_link,
        work,
        sinr,
    )
    weights[columns.ue_links] = by_link[2]
    return weights, sinr


@compiled
def _solve(
    ue_starts: Indices,
    link_column: Indices,
    first: Indices,
    root_starts: Indices,
    root: Reals,
    place: Indices,
    sorted_mw: Reals,
    by_link: Reals,
    work: Reals,
    sinr: Reals,
) -> None:
    """By conjugate gradients, scaled by D. They take a step per AP or per interferer, if fewer.

    The links come UE by UE. The rows of `by_link` are x_k, which becomes the residual, 1 / D, and
    the weights. Those of `work` are the direction, its product with the system, and its leakage.
    """
    for ue in range(len(sinr)):
        begin, end = U(ue_starts[ue]), U(ue_starts[ue + 1])
        size, before, gain, mates, senders = 0.0, math.inf, 0.0, U(0), U(0)
        for i in range(begin, end):
            mates = U(first[link_column[i]])
            senders = U(root_starts[link_column[i] + 1] - root_starts[link_column[i]])
            size += by_link[0, i] ** 2 * by_link[1, i]
            by_link[2, i] = work[0, i] = 0.0
        enough, steps_left = _CONVERGED * size, 8 * (ue_starts[ue + 1] - ue_starts[ue] + 1)
        while size > enough and steps_left:
            for at in range(senders):
                work[2, at] = 0.0
            for i in range(begin, end):
                work[0, i] = along = by_link[0, i] * by_link[1, i] + size / before * work[0, i]
                start = U(root_starts[link_column[i]])
                for at in range(senders):
                    work[2, at] += along * root[start + at] * sorted_mw[mates + at]
            work[2, U(place[ue]) - mates] = curvature = 0.0
            for i in range(begin, end):
                start, total = U(root_starts[link_column[i]]), work[0, i] / by_link[1, i]
                for at in range(senders):
                    total += work[2, at] * root[start + at]
                work[1, i] = total
                curvature += total * work[0, i]
            length, before, size, steps_left = size / curvature, size, 0.0, steps_left - 1
            gain += length * before
            for i in range(begin, end):
                by_link[2, i] += length * work[0, i]
                by_link[0, i] -= length * work[1, i]
                size += by_link[0, i] ** 2 * by_link[1, i]
        power = sorted_mw[place[ue]]
        # Adding 0 times the size passes a NaN on.
        sinr[ue] = power * gain + 0 * size
        for i in range(begin, end if power else begin):
            by_link[2, i] *= math.sqrt(power) / (1 + sinr[ue])
