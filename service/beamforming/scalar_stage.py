"""One weight a_lk per link: the best against all interference (LSFD), or the same for all."""

from collections.abc import Sequence

import numpy as np

from cellfree_base.arrays import Complexes, Indices, Reals, hermitian
from fronthaul.messages import ApMoments
from service.beamforming.coupling import Coupling, MomentCoupling
from service.beamforming.design import Point
from service.beamforming.inputs import backgrounds
from service.beamforming.link_index import LinkIndex
from service.beamforming.moments import mean_rows, variance_rows


def scalar_weights(
    index: LinkIndex, unit: Sequence[ApMoments], point: Point, equal: bool = False
) -> tuple[Complexes | Reals, Reals]:
    """The weight of every link and the SINRs, from the moments at a_lk = 1."""
    if not equal:
        return _best_weights(index, unit, point)
    factors, sinr = common_factors(MomentCoupling(index, unit), point)
    return factors[index.links.values], sinr


def common_factors(coupling: Coupling, point: Point) -> tuple[Reals, Reals]:
    """One factor for all links of each UE, and the SINRs, which it does not change. Both are (K,).

    It is SINR / (1 + SINR) / √(p b), which minimizes the mean squared error as the best weights do.
    A UE that does not send gets 1.
    """
    sinr = coupling.sinr(point.power_mw, point.noise)
    amplitude = np.sqrt(point.power_mw * coupling.signal)
    return np.divide(sinr / (1 + sinr), amplitude, np.ones(len(sinr)), where=sinr > 0), sinr


def _best_weights(
    index: LinkIndex, unit: Sequence[ApMoments], point: Point
) -> tuple[Complexes, Reals]:
    """Large-scale fading decoding.

    For UE k, with m_j the vector of its cluster's E[v_lkᴴ h_lj] and D the diagonal of what does
    not add up between APs, a ∝ (D + Σ_{j≠k} p_j m_j m_jᴴ)⁻¹ m_k, and SINR_k = p_k m_kᴴ a.
    """
    diagonal, amplitude = _incoherent(index, unit, point), np.sqrt(point.power_mw)
    # Scaling to D = I keeps the solve accurate. A link with v = 0 gets the weight 0.
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    weights, sinr = np.zeros(len(scale), np.complex128), np.empty(index.ues)
    lists = (index.cluster_aps.lists(), index.cluster_ues.lists(), index.near.lists())
    for aps, ues, near in zip(*lists, strict=True):
        heard = np.arange(index.ues) if index.has_mixing else near
        links = np.empty((len(ues), len(aps)), np.int64)
        means = np.zeros((*links.shape, len(heard)), np.complex128)
        for place, ap in enumerate(aps.tolist()):
            columns = index.served[ap].searchsorted(ues)
            links[:, place] = index.links.starts[ap] + columns
            _fill(means[:, place], index, ap, unit[ap], columns, heard)
        means *= scale[links, None] * amplitude[heard]
        own = (np.arange(len(ues)), slice(None), heard.searchsorted(ues))
        wanted, means[own] = means[own], 0
        best = _solved(np.eye(len(aps)) + means @ hermitian(means), wanted)
        sinr[ues] = (wanted.conj() * best).real.sum(axis=1)
        # This scale minimizes the mean squared error, as the team stage's does.
        weights[links] = best / (1 + sinr[ues, None])
    return weights * scale, sinr


def _incoherent(index: LinkIndex, unit: Sequence[ApMoments], point: Point) -> Reals:
    """D, for every link."""
    parts, power_mw = [], point.power_mw
    levels = backgrounds(index, point).tolist()
    for profile, model, report, level in zip(
        index.profiles, index.models, unit, levels, strict=True
    ):
        if model.mixed or profile.has_matrices:
            spread = variance_rows(profile, model, report) @ power_mw
        else:
            spread = power_mw[model.own] @ report.variance
        parts.append(spread + level * report.noise)
    return np.concatenate(parts)


def _fill(
    rows: Complexes, index: LinkIndex, ap: int, report: ApMoments, links: Indices, heard: Indices
) -> None:
    model = index.models[ap]
    if model.mixed:
        rows[:] = mean_rows(model, report, index.ues, links)
    else:
        rows[:, heard.searchsorted(model.own)] = report.mean.T[links].conj()


def _solved(systems: Complexes, right: Complexes) -> Complexes:
    """NaN if the SNR is so high that a system is singular, as the team stage gives."""
    try:
        return np.linalg.solve(systems, right[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return np.full_like(right, np.nan)
