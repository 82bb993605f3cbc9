"""Fits c_lk on joint samples, so that it also exploits what the APs' channels have in common.

For UE k, X stacks V_lᴴ H_l P^½ over its cluster, and c_k solves
(E[X Xᴴ] + blockdiag E[V_lᴴ V_l]) c_k = E[X e_k].
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Complexes, Reals, hermitian
from fronthaul.user_plane import ApResponses
from service.beamforming.coupling import DenseCoupling
from service.beamforming.design import Design, Designer, Point, Span, Stages
from service.beamforming.link_index import LinkIndex
from service.beamforming.replay import Replayer, summed

# Relative singular values below this are rounding error. Along them, c stays that of team MMSE.
_RANK_CUT = 1e-13

Blocks = dict[tuple[int, int], Complexes]


def calibrated(design_at: Designer, aps: Replayer, span: Span) -> Designer:
    """Wrap team MMSE so that its c is fitted, and its SINRs replayed, on the samples of `span`.

    V_l depends on the powers, so balancing these SINRs does not prove them optimal.
    """

    def fitted(point: Point) -> Design:
        team = design_at(point)
        assert team.stages
        probes = team.stages._replace(c=[np.eye(len(c), dtype=complex) for c in team.stages.c])
        blocks, wanted = _correlations(aps.index, aps.responses(probes, span, gram=True), point)
        stages = team.stages._replace(c=_solve(aps.index, blocks, wanted, list(team.stages.c)))
        coupling = _replayed_coupling(aps, stages, span)
        sinr = coupling.sinr(point.power_mw)
        return replace(team, sinr=sinr, stages=stages, coupling=lambda: coupling, estimate=None)

    return fitted


def _correlations(
    index: LinkIndex, chunks: Iterable[list[ApResponses]], point: Point
) -> tuple[Blocks, list[Complexes]]:
    """Both sides of the system, as sums over the samples, with X_l = V_lᴴ H_l P^½, (d_l, K).

    Returns Σ X_l X_iᴴ, (d_l, d_i), for each pair l ≤ i of APs that share a UE, with Σ V_lᴴ V_l
    added where l = i. Also returns Σ X_l e_k for each AP, (d_l, served).
    """
    clusters = (aps.tolist() for aps in index.cluster_aps.lists())
    pairs = {pair for aps in clusters for pair in combinations_with_replacement(aps, 2)}
    blocks: Blocks = dict.fromkeys(pairs, np.zeros((), complex))
    wanted: list[Complexes] = [np.zeros((), complex)] * len(index.aps)
    amplitude = np.sqrt(point.power_mw)
    for reports in chunks:
        outputs = []
        for ap, (served, report) in enumerate(zip(index.served, reports, strict=True)):
            x = report.gain.transpose(1, 0, 2).conj() * amplitude
            wanted[ap] = wanted[ap] + x[:, :, served].sum(axis=1)
            outputs.append(x.reshape(len(x), x.shape[1] * x.shape[2]))
            if (ap, ap) in blocks and report.gram is not None:
                blocks[ap, ap] = blocks[ap, ap] + report.gram
        conjugates = [hermitian(x) for x in outputs]
        for first, second in pairs:
            blocks[first, second] = blocks[first, second] + outputs[first] @ conjugates[second]
    return blocks, wanted


def _solve(
    index: LinkIndex, blocks: Blocks, wanted: list[Complexes], team: list[Complexes]
) -> list[Complexes]:
    """c = c_team + A⁺ (E[X e_k] − A c_team), where A is the matrix of the system.

    A can be singular, so this uses least squares, after scaling A's diagonal to 1.
    `wanted`, `team` and the result have a (d, served) matrix for each AP.
    """
    fitted = [c.astype(complex) for c in team]
    for members, ues in zip(index.cluster_aps.lists(), index.cluster_ues.lists(), strict=True):
        aps = members.tolist()
        system = np.block(
            [[blocks[a, b] if a <= b else hermitian(blocks[b, a]) for b in aps] for a in aps]
        )
        columns = {ap: np.searchsorted(index.served[ap], ues) for ap in aps}
        start = np.vstack([team[ap][:, columns[ap]] for ap in aps])
        residual = np.vstack([wanted[ap][:, columns[ap]] for ap in aps]) - system @ start
        diagonal = system.diagonal().real
        scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))[:, None]
        change = scale * np.linalg.lstsq(scale * system * scale.T, scale * residual, _RANK_CUT)[0]
        ends = np.cumsum([len(team[ap]) for ap in aps])
        for ap, own in zip(aps, np.split(change, ends[:-1]), strict=True):
            fitted[ap][:, columns[ap]] += own
    return fitted


def _replayed_coupling(aps: Replayer, stages: Stages, span: Span) -> DenseCoupling:
    """b, G and n from joint samples of g_jk = Σ_l h_ljᴴ v_lk:

        b_k = |E g_kk|²      G_jk = E|g_jk|² − (j = k)·b_k      n_lk = E‖v_lk‖²

    b is (K,), G is (K, K) and n is (K, L). Estimation errors add E[v_kᴴ C_j v_k] to G_jk.
    """
    index = aps.index
    ues = np.arange(index.ues)
    powers, norms = np.zeros((index.ues, index.ues)), np.zeros(len(index.links.values))
    centre, shift = None, np.zeros(index.ues, complex)
    for reports in aps.responses(stages, span):
        gain, _, error = summed(index, reports)
        # Subtract the first chunk's mean, or else the variance cancels at a high SINR.
        centre = gain[:, ues, ues].mean(axis=0) if centre is None else centre
        gain[:, ues, ues] -= centre
        shift += gain[:, ues, ues].sum(axis=0)
        powers += (gain.real**2 + gain.imag**2 + (0 if error is None else error)).sum(axis=0)
        norms += np.concatenate([np.asarray(report.norm).sum(axis=0) for report in reports])
    shift /= span.size
    matrix: Reals = powers.T / span.size
    matrix[ues, ues] = np.maximum(matrix[ues, ues] - np.abs(shift) ** 2, 0)
    by_link = (norms / span.size, index.links.values, index.links.starts)
    return DenseCoupling(
        np.abs(centre + shift) ** 2,
        matrix,
        sparse.csc_array(by_link, shape=(index.ues, len(index.aps))),
    )
