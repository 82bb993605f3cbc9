"""How SINRs depend on the powers while the beamformers stay fixed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Complexes, Reals
from fronthaul.messages import ApMoments
from service.beamforming.link_index import LinkIndex
from service.beamforming.moments import mean_rows, variance_rows

# Up to this many UEs, factorizing G costs less than iterating on products with it.
MOST_UES_FORMED = 160


class Coupling(ABC):
    """b, G and n of fixed beamformers v_k. This is the one home of the SINR's formula.

    Channels are divided by the noise amplitude, and powers are in mW.

    signal: b, (K,), with b_k = |E[h_kᴴ v_k]|².
    G: (K, K), from UE j (row) into UE k's combiner (column). G_jk = E|h_jᴴ v_k|² for j ≠ k, and
        G_kk = Var(h_kᴴ v_k). `matrix` is G, or None if a subclass only applies it.
    norms: (K, awake APs), E‖v_lk‖², with one entry per link.
    noise: n, (K,), the sum of `norms` over each UE's cluster.
    """

    signal: Reals
    noise: Reals
    norms: sparse.csc_array
    matrix: Reals | None = None
    scalable = False

    @abstractmethod
    def interference(self, power_mw: Reals) -> Reals:
        """Gᵀ p, (K,): what all UEs together put into each combiner in the uplink."""

    @abstractmethod
    def leakage(self, weights: Reals) -> Reals:
        """G q, (K,): what all precoders together put into each UE in the downlink."""

    def scaled(self, link_amplitude: Reals) -> "Coupling":
        """The coupling of a_lk v_lk, if it is `scalable`. The links are the entries of `norms`."""
        raise NotImplementedError

    def sinr(self, power_mw: Reals, ap_noise: Reals | None = None) -> Reals:
        """The uplink's SINR_k = p_k b_k / (Σ_j p_j G_jk + n_k), linear, (K,).

        ap_noise: σ_l for each awake AP, in a virtual uplink. Then n_k = Σ_l σ_l E‖v_lk‖².
        """
        noise = self.noise if ap_noise is None else self.norms @ ap_noise
        disturbance = self.interference(power_mw) + noise
        # A UE that does not send may have a zero combiner, and then gets an SINR of 0.
        return power_mw * self.signal / np.where(disturbance > 0, disturbance, 1)

    def calibrate(self, power_mw: Reals, sinr: Reals) -> None:
        """Scale b so that an approximate coupling gives the exact SINRs at these powers."""
        self.signal = sinr * (self.interference(power_mw) + self.noise) / power_mw

    def downlink_sinr(self, q: Reals) -> Reals:
        """SINR_k = q_k b_k / (Σ_j q_j G_kj + 1), where AP l sends Σ_k √q_k v_lk s_k."""
        return q * self.signal / (self.leakage(q) + 1)

    def ap_power_mw(self, q: Reals) -> Reals:
        """Σ_k q_k E‖v_lk‖², the mean power of each awake AP in the downlink."""
        power_mw: Reals = q @ self.norms
        return power_mw


class DenseCoupling(Coupling):
    """For beamformers whose G has no structure. matrix: (K, K), G_jk at [j, k]."""

    def __init__(self, signal: Reals, matrix: Reals, norms: sparse.csc_array) -> None:
        self.signal, self.norms = signal, norms
        self.matrix = self._matrix = matrix
        self.noise = norms.sum(axis=1)

    def interference(self, power_mw: Reals) -> Reals:
        return power_mw @ self._matrix

    def leakage(self, weights: Reals) -> Reals:
        return self._matrix @ weights


class MomentCoupling(Coupling):
    """From the APs' moments, with v_lk times `weights`, which has one entry per link.

    Scalar covariances add γ_lj E‖v_lk‖² to G, and are applied in that form. In the paper's model
    the rest is sparse, so nothing is K × K.
    """

    scalable = True

    def __init__(
        self,
        index: LinkIndex,
        reports: Sequence[ApMoments],
        weights: Complexes | Reals | None = None,
    ) -> None:
        self._index, self._reports, self._weights = index, reports, weights
        links, norms = index.links, np.concatenate([report.noise for report in reports])
        if weights is not None:
            norms *= np.abs(weights) ** 2
        self.noise = np.bincount(links.values, norms, index.ues).astype(float)
        self.norms = sparse.csc_array(
            (norms, links.values, links.starts), shape=(index.ues, len(index.aps))
        )
        self.signal, self._rest = (_sparse if index.pairs else _formed)(index, reports, weights)

    def interference(self, power_mw: Reals) -> Reals:
        total: Reals = self._rest @ power_mw + self.norms @ (self._index.scalar_cov @ power_mw)
        return total

    def leakage(self, weights: Reals) -> Reals:
        rest, norms = self._transposed
        total: Reals = rest @ weights + (norms @ weights) @ self._index.scalar_cov
        return total

    def scaled(self, link_amplitude: Reals) -> "MomentCoupling":
        weights = link_amplitude if self._weights is None else link_amplitude * self._weights
        return MomentCoupling(self._index, self._reports, weights)

    @cached_property
    def _transposed(self) -> tuple[Any, sparse.csr_array]:
        return self._rest.T, self.norms.T


def _sparse(
    index: LinkIndex, reports: Sequence[ApMoments], weights: Complexes | Reals | None
) -> tuple[Reals, Any]:
    """b, and Gᵀ without the scalar covariances, if every column is one UE's own."""
    pairs, ues = index.pairs, index.ues
    assert pairs
    means = np.concatenate([report.mean for report in reports], axis=None)
    variances = np.concatenate([report.variance for report in reports], axis=None)
    if weights is not None:
        means *= weights[pairs.entry_link]
        variances *= np.abs(weights[pairs.entry_link]) ** 2
    real, imaginary, variance = (
        np.bincount(pairs.entry_pair, part, len(pairs.k))
        for part in (means.real, means.imag, variances)
    )
    coherent, own = real**2 + imaginary**2, pairs.is_own
    signal = np.bincount(pairs.k[own], coherent[own], ues).astype(float)
    coherent[own] = 0
    return signal, sparse.csr_array((coherent + variance, pairs.j, pairs.starts), shape=(ues, ues))


def _formed(
    index: LinkIndex, reports: Sequence[ApMoments], weights: Complexes | Reals | None
) -> tuple[Reals, Any]:
    """The same for any model, where every UE reaches every other.

    A product with G in factored form would cost about as much as forming it, and a power step
    takes dozens. The matrix is smaller than the samples that the APs hold.
    """
    ues = index.ues
    signal, matrix, waiting = np.zeros(ues), np.zeros((ues, ues)), dict[int, Complexes]()
    # A UE's means are added up until the last AP of its cluster, so few rows are held at a time.
    links_left = np.bincount(index.links.values, minlength=ues).tolist()
    parts = zip(index.profiles, index.models, index.served, reports, strict=True)
    for first, (profile, model, served, report) in zip(index.links.starts, parts, strict=False):
        mean, variance = mean_rows(model, report, ues), variance_rows(profile, model, report)
        if weights is not None:
            own = weights[first : first + len(served), None]
            mean *= own.conj()
            variance *= np.abs(own) ** 2
        for ue, row, spread in zip(served.tolist(), mean, variance, strict=True):
            if ue in waiting:
                row += waiting.pop(ue)
            links_left[ue] -= 1
            if links_left[ue]:
                waiting[ue] = row
            else:
                signal[ue], row[ue] = abs(row[ue]) ** 2, 0
                spread += row.real**2 + row.imag**2
            matrix[ue] += spread
    return signal, matrix
