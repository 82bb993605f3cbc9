"""Large-scale fading decoding: the best single weight a_lk per link, counting all interference."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fronthaul.arrays import Complexes, Reals
from service.beamforming.coupling import Moments, sum_by
from service.beamforming.link_index import Topology


def scalar_weights(topology: Topology, unit: Moments, power_mw: Reals) -> tuple[Complexes, Reals]:
    """The weight of every link and the SINRs, from the moments at a_lk = 1.

    For UE k, with m_j the vector of its cluster's means m_l[j, k] and D the diagonal of what does
    not add up between APs, a ∝ (D + Σ_{j≠k} p_j m_j* m_jᵀ)⁻¹ m_k*, and SINR_k = p_k m_kᵀ a.
    The UEs' systems are the blocks of one sparse matrix.
    """
    link_ue, links = topology.links.values, len(topology.links.values)
    spread = power_mw[topology.pair_j[topology.variance_pair]] * unit.variance
    background = (topology.scalar_cov @ power_mw)[topology.link_ap]
    diagonal = np.bincount(topology.variance_link, spread, links) + (1 + background) * unit.noise
    # Scaling to D = I keeps the solve accurate. A link with v = 0 gets the weight 0.
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    amplitude = np.sqrt(power_mw)[topology.pair_j[topology.mean_pair]]
    means, own = unit.mean * amplitude * scale[topology.mean_link], topology.mean_is_own
    wanted = sum_by(topology.mean_link[own], means[own], links)
    others = sparse.csr_array(
        (means[~own], (topology.mean_link[~own], topology.mean_pair[~own])),
        shape=(links, len(topology.pair_k)),
    )
    system = sparse.eye_array(links) + others.conj() @ others.T
    weights = np.atleast_1d(spsolve(system.tocsc(), wanted.conj()))
    sinr = np.bincount(link_ue, (wanted * weights).real, topology.ues).astype(float)
    # This scale minimizes the mean squared error, as the team stage's does.
    return weights * scale / (1 + sinr[link_ue]), sinr


def weighted(topology: Topology, unit: Moments, weights: Complexes) -> Moments:
    """The moments of a_lk v_lk."""
    square = np.abs(weights) ** 2
    return Moments(
        unit.mean * weights[topology.mean_link],
        unit.variance * square[topology.variance_link],
        unit.noise * square,
    )
