"""Large-scale fading decoding: the best single weight a_lk per link, counting all interference."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fronthaul.arrays import Complexes, Reals
from service.beamforming.coupling import Moments, sum_by
from service.beamforming.design import Point
from service.beamforming.inputs import backgrounds
from service.beamforming.link_index import LinkIndex


def scalar_weights(index: LinkIndex, unit: Moments, point: Point) -> tuple[Complexes, Reals]:
    """The weight of every link and the SINRs, from the moments at a_lk = 1.

    For UE k, with m_j the vector of its cluster's means m_l[j, k] and D the diagonal of what does
    not add up between APs, a ∝ (D + Σ_{j≠k} p_j m_j* m_jᵀ)⁻¹ m_k*, and SINR_k = p_k m_kᵀ a.
    The UEs' systems are the blocks of one sparse matrix.
    """
    power_mw = point.power_mw
    link_ue, links = index.links.values, len(index.links.values)
    spread = power_mw[index.pair_j[index.variance_pair]] * unit.variance
    background = backgrounds(index, point)[index.link_ap]
    diagonal = np.bincount(index.variance_link, spread, links) + background * unit.noise
    # Scaling to D = I keeps the solve accurate. A link with v = 0 gets the weight 0.
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    amplitude = np.sqrt(power_mw)[index.pair_j[index.mean_pair]]
    means, own = unit.mean * amplitude * scale[index.mean_link], index.mean_is_own
    wanted = sum_by(index.mean_link[own], means[own], links)
    others = sparse.csr_array(
        (means[~own], (index.mean_link[~own], index.mean_pair[~own])),
        shape=(links, len(index.pair_k)),
    )
    system = sparse.eye_array(links) + others.conj() @ others.T
    weights = np.atleast_1d(spsolve(system.tocsc(), wanted.conj()))
    sinr = np.bincount(link_ue, (wanted * weights).real, index.ues).astype(float)
    # This scale minimizes the mean squared error, as the team stage's does.
    return weights * scale / (1 + sinr[link_ue]), sinr
