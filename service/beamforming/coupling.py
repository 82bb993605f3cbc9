"""How SINRs depend on the powers while the beamformers stay fixed."""

from collections.abc import Sequence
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


class Coupling:
    """SINR_k = p_k b_k / (Σ_j p_j G_jk + n_k).

    G is a sparse matrix over the tracked UEs, plus the scalar covariances times each link's
    E‖v_lk‖². It is applied in that form, so nothing is K × K.
    """

    def __init__(self, index: LinkIndex, moments: Moments) -> None:
        ues, pairs = index.ues, len(index.pair_k)
        mean = sum_by(index.mean_pair, moments.mean, pairs)
        coherent = mean.real**2 + mean.imag**2
        own = index.pair_is_own
        self.signal: Reals = np.bincount(index.pair_k[own], coherent[own], ues).astype(float)
        self.noise: Reals = np.bincount(index.links.values, moments.noise, ues).astype(float)
        coherent[own] = 0
        entries = coherent + np.bincount(index.variance_pair, moments.variance, pairs)
        self._tracked = sparse.csr_array(
            (entries, index.pair_j, index.pair_starts), shape=(ues, ues)
        )
        self._norms = sparse.csc_array(
            (moments.noise, index.links.values, index.links.starts),
            shape=(ues, len(index.aps)),
        )
        self._scalar_cov = index.scalar_cov

    def interference(self, power_mw: Reals) -> Reals:
        """Gᵀ p."""
        total: Reals = self._tracked @ power_mw + self._norms @ (self._scalar_cov @ power_mw)
        return total

    def sinr(self, power_mw: Reals) -> Reals:
        return power_mw * self.signal / (self.interference(power_mw) + self.noise)

    def calibrate(self, power_mw: Reals, sinr: Reals) -> None:
        """Scale b so that an approximate coupling gives the exact SINRs at these powers."""
        self.signal = sinr * (self.interference(power_mw) + self.noise) / power_mw


def sum_by(group: Indices, values: Complexes, groups: int) -> Complexes:
    total: Complexes = np.bincount(group, values.real, groups) + 0j
    total.imag = np.bincount(group, values.imag, groups)
    return total
