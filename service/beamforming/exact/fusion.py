"""The statistical stage when Π̃_l is diagonal: one real weight per link.

For UE k, let x_j hold root_j at each AP of its cluster, and let D hold the disturbances of those
columns. Only the UEs on k's pilot interfere coherently, so the best weights and their SINR are

    a = (D + Σ_{j≠k on the pilot} p_j x_j x_jᵀ)⁻¹ x_k        SINR_k = p_k x_kᵀ a

With perfect CSI this is SINR_k = Σ_l π_lk / (1 − π_lk).
"""

import numpy as np

from cellfree_base.arrays import Reals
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
    work = np.empty((5, len(columns.ue_links) + len(power_mw)))
    _solve(columns, disturbance, power_mw[columns.by_pilot], work, weights, sinr)
    return weights, sinr


@compiled
def _solve(
    columns: Columns, disturbance: Reals, sorted_mw: Reals, work: Reals, weights: Reals, sinr: Reals
) -> None:
    """By conjugate gradients, scaled by D. They take a step per AP or per interferer, if fewer."""
    root, root_starts, link_column = columns.root, columns.root_starts, columns.link_column
    residual, direction, product, inverse, leaked = work[0], work[1], work[2], work[3], work[4]
    for ue in range(len(sinr)):
        links = columns.ue_links[columns.ue_starts[ue] : columns.ue_starts[ue + 1]]
        size, first, senders = 0.0, U(0), U(0)
        for i in range(len(links)):
            column = link_column[links[i]]
            first = U(columns.first[column])
            senders = U(root_starts[column + 1] - root_starts[column])
            residual[i], inverse[i] = columns.link_root[links[i]], 1 / disturbance[column]
            direction[i] = residual[i] * inverse[i]
            size += residual[i] * direction[i]
        enough, gain = _CONVERGED * size, 0.0
        for _ in range(8 * len(links) + 8):
            for at in range(senders):
                leaked[at] = 0.0
            for i in range(len(links)):
                start = U(root_starts[link_column[links[i]]])
                for at in range(senders):
                    leaked[at] += direction[i] * root[start + at]
            for at in range(senders):
                leaked[at] *= sorted_mw[first + at]
            leaked[columns.place[ue] - np.int64(first) if senders else 0] = 0.0
            curvature = 0.0
            for i in range(len(links)):
                start, total = U(root_starts[link_column[links[i]]]), direction[i] / inverse[i]
                for at in range(senders):
                    total += leaked[at] * root[start + at]
                product[i], curvature = total, curvature + total * direction[i]
            length, before, size = size / curvature if size else 0.0, size, 0.0
            gain += length * before
            for i in range(len(links)):
                weights[links[i]] += length * direction[i]
                residual[i] -= length * product[i]
                size += residual[i] * residual[i] * inverse[i]
            if not size > enough:
                break
            for i in range(len(links)):
                direction[i] = residual[i] * inverse[i] + size / before * direction[i]
        power = sorted_mw[columns.place[ue]]
        sinr[ue] = power * gain
        for i in range(len(links) if power else 0):
            weights[links[i]] *= power**0.5 / (1 + sinr[ue])
