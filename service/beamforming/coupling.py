"""How SINRs depend on the powers while the beamformers stay fixed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fronthaul.arrays import Complexes, Indices, Reals
from fronthaul.messages import ApMoments
from service.beamforming.link_index import LinkIndex


class Moments(NamedTuple):
    """The APs' moments, flattened and end to end, in the order that LinkIndex indexes."""

    mean: Complexes
    variance: Reals
    noise: Reals

    @classmethod
    def of(cls, reports: Sequence[ApMoments]) -> "Moments":
        return cls.joined([(report.mean, report.variance, report.noise) for report in reports])

    @classmethod
    def joined(cls, parts: Sequence[tuple[Complexes, Reals, Reals]]) -> "Moments":
        return cls(*(np.concatenate(arrays, axis=None) for arrays in zip(*parts, strict=True)))

    def weighted(self, index: LinkIndex, weights: Complexes | Reals) -> "Moments":
        """The moments of a_lk v_lk."""
        square = np.abs(weights) ** 2
        return Moments(
            self.mean * weights[index.mean_link],
            self.variance * square[index.variance_link],
            self.noise * square,
        )


class Coupling(ABC):
    """b, G and n. In the uplink, SINR_k = p_k b_k / (Σ_j p_j G_jk + n_k).

    signal: b. norms: (K, L), E‖v_lk‖² over the fleet's APs. noise: n, their sums.
    """

    signal: Reals
    noise: Reals
    norms: sparse.csc_array
    scalable = False

    @abstractmethod
    def interference(self, power_mw: Reals) -> Reals:
        """Gᵀ p."""

    @abstractmethod
    def leakage(self, weights: Reals) -> Reals:
        """G q."""

    def scaled(self, link_amplitude: Reals) -> "Coupling":
        """The coupling of a_lk v_lk, if it is `scalable`. The links are the entries of `norms`."""
        raise NotImplementedError

    def sinr(self, power_mw: Reals) -> Reals:
        """A UE that does not send may have no combiner at all."""
        disturbance = self.interference(power_mw) + self.noise
        return power_mw * self.signal / np.where(disturbance > 0, disturbance, 1)

    def calibrate(self, power_mw: Reals, sinr: Reals) -> None:
        """Scale b so that an approximate coupling gives the exact SINRs at these powers."""
        self.signal = sinr * (self.interference(power_mw) + self.noise) / power_mw

    def downlink_sinr(self, q: Reals) -> Reals:
        return q * self.signal / (self.leakage(q) + 1)

    def ap_power_mw(self, q: Reals) -> Reals:
        power_mw: Reals = q @ self.norms
        return power_mw


class DenseCoupling(Coupling):
    """For beamformers whose G has no structure. matrix: (K, K), G_jk at [j, k]."""

    def __init__(self, signal: Reals, matrix: Reals, norms: sparse.csc_array) -> None:
        self.signal, self._matrix, self.norms = signal, matrix, norms
        self.noise = norms.sum(axis=1)

    def interference(self, power_mw: Reals) -> Reals:
        return power_mw @ self._matrix

    def leakage(self, weights: Reals) -> Reals:
        return self._matrix @ weights


class SparseCoupling(Coupling):
    """G is a sparse matrix over the tracked UEs, plus the scalar covariances times each link's
    E‖v_lk‖². It is applied in that form, so nothing is K × K.
    """

    scalable = True

    def __init__(self, index: LinkIndex, moments: Moments) -> None:
        ues, pairs = index.ues, len(index.pair_k)
        mean = sum_by(index.mean_pair, moments.mean, pairs)
        coherent = mean.real**2 + mean.imag**2
        own = index.pair_is_own
        self.signal = np.bincount(index.pair_k[own], coherent[own], ues).astype(float)
        self.noise = np.bincount(index.links.values, moments.noise, ues).astype(float)
        coherent[own] = 0
        entries = coherent + np.bincount(index.variance_pair, moments.variance, pairs)
        self._tracked = sparse.csr_array(
            (entries, index.pair_j, index.pair_starts), shape=(ues, ues)
        )
        self.norms = sparse.csc_array(
            (moments.noise, index.links.values, index.links.starts),
            shape=(ues, len(index.aps)),
        )
        self._scalar_cov, self._index, self._moments = index.scalar_cov, index, moments

    def interference(self, power_mw: Reals) -> Reals:
        total: Reals = self._tracked @ power_mw + self.norms @ (self._scalar_cov @ power_mw)
        return total

    def leakage(self, weights: Reals) -> Reals:
        tracked, norms = self._transposed
        total: Reals = tracked @ weights + (norms @ weights) @ self._scalar_cov
        return total

    def scaled(self, link_amplitude: Reals) -> "SparseCoupling":
        return SparseCoupling(self._index, self._moments.weighted(self._index, link_amplitude))

    @cached_property
    def _transposed(self) -> tuple[sparse.csc_array, sparse.csr_array]:
        return self._tracked.T, self.norms.T


def sum_by(group: Indices, values: Complexes, groups: int) -> Complexes:
    total: Complexes = np.bincount(group, values.real, groups) + 0j
    total.imag = np.bincount(group, values.imag, groups)
    return total
