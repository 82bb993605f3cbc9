"""The long-term facts that beamformers are designed on: gains, clusters, pilots and awake APs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Flags, Indices, Reals


@dataclass(frozen=True, eq=False)
class Structure:
    """Plain arrays, with no run, store or policy around them.

    gain: γ, (L, K), linear and over the noise, so that p·γ is an SNR per antenna for p in mW.
    serving: (L, K), whether AP l serves UE k. An AP that is not awake serves nobody.
    antennas: (L,).
    awake: the indices of the APs that take part, rising. Whatever a solve keeps per AP follows it.
    pilot_index: (K,), each UE's pilot, or None for perfect CSI of the UEs that an AP serves.
    pilot_energy_mw: τ_p times the pilot power.
    """

    gain: Reals
    serving: Flags
    antennas: Indices
    awake: Indices
    pilot_index: Indices | None = None
    pilot_energy_mw: float = 0.0

    @property
    def ues(self) -> int:
        return int(self.gain.shape[1])

    @cached_property
    def link_gain(self) -> sparse.csc_array:
        """(K, awake APs): the gain of every link, which is an AP with a UE that it serves.

        Its entries, AP by AP, set the order of all arrays that have one value per link.
        """
        aps, ues = np.divmod(np.flatnonzero(self.serving), self.ues)
        starts = np.append(aps.searchsorted(self.awake), len(aps))
        shape = (self.ues, len(self.awake))
        return sparse.csc_array((self.gain[aps, ues], ues, starts), shape=shape)

    @property
    def cluster_gain(self) -> Reals:
        """Σ_{l∈L_k} γ_lk, (K,)."""
        return np.bincount(self.link_gain.indices, self.link_gain.data, self.ues).astype(float)

    def outside_power(self, power_mw: Reals) -> Reals:
        """Σ_j p_j γ_lj over the UEs that AP l does not serve, for each awake AP."""
        outside: Reals = (self.gain @ power_mw)[self.awake] - power_mw @ self.link_gain
        return np.maximum(outside, 0)
