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
    def links(self) -> tuple[Indices, Indices]:
        """Each link's AP, as its place in `awake`, and its UE. A link is an AP serving a UE.

        They come AP by AP, and every array with one value per link is in this order.
        """
        aps, ues = np.divmod(np.flatnonzero(self.serving), self.ues)
        return self.awake.searchsorted(aps), ues

    @property
    def link_starts(self) -> Indices:
        """Where the links of each awake AP begin, and where the last ones end."""
        return self.links[0].searchsorted(np.arange(len(self.awake) + 1))

    @cached_property
    def link_gain(self) -> sparse.csc_array:
        """(K, awake APs), with an entry for every link."""
        aps, ues = self.links
        by_link = self.gain[self.awake[aps], ues], ues, self.link_starts
        return sparse.csc_array(by_link, shape=(self.ues, len(self.awake)))

    @property
    def cluster_gain(self) -> Reals:
        """Σ_{l∈L_k} γ_lk, (K,)."""
        aps, ues = self.links
        return np.bincount(ues, self.gain[self.awake[aps], ues], self.ues).astype(float)

    def outside_power(self, power_mw: Reals) -> Reals:
        """Σ_j p_j γ_lj over the UEs that AP l does not serve, for each awake AP."""
        outside: Reals = (self.gain @ power_mw)[self.awake] - power_mw @ self.link_gain
        return np.maximum(outside, 0)
