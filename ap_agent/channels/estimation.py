"""MMSE channel estimation from pilots that UEs share.

Samples here are in the order (K, S, N) in which `drawn` stores them, and not (S, N, K).
"""

import numpy as np

from ap_agent.channels.local_csi import transform
from cellfree_base.arrays import Complexes, Indices, Reals, hermitian


class PilotEstimator:
    """Estimates the scattered part of some UEs' channels. They must be all UEs on their pilots.

    Pilot t gives y_t = √E Σ_{j on t} h_j + n, with E = τ_p·p. With Q_t = I + E Σ_{j on t} R_j,
    the estimate is ĥ_j = √E R_j Q_t⁻¹ y_t, and its error has C_j = R_j − E R_j Q_t⁻¹ R_j.

    pilots: those in use. slot: each UE's place among them. received: the Q_t.
    """

    def __init__(self, covariance: Complexes, pilot: Indices, energy_mw: float) -> None:
        """covariance: (K, N, N) or (K, 1, 1). pilot: (K,)."""
        self.pilots, self.slot = np.unique(pilot, return_inverse=True)
        self.amplitude = float(np.sqrt(energy_mw))
        self.received = energy_mw * self.by_pilot(covariance) + np.eye(covariance.shape[1])
        received = self.received[self.slot]
        if covariance.shape[1] == 1:
            gain: Complexes = covariance / received
            error = gain * (received - energy_mw * covariance)
        else:
            gain = hermitian(np.linalg.solve(received, covariance))
            error = gain @ (received - energy_mw * covariance)
        self._filter = self.amplitude * gain
        self.error_cov: Complexes = (error + hermitian(error)) / 2

    @property
    def shares(self) -> Reals | None:
        """Without correlation, each estimate is this multiple of its pilot's y_t."""
        return self._filter[:, 0, 0].real.astype(float) if self._filter.shape[1] == 1 else None

    def estimates(self, received: Complexes) -> Complexes:
        """(K, S, N), from the y_t as (pilots, S, N)."""
        return transform(self._filter, received[self.slot])

    def by_pilot(self, values: Complexes) -> Complexes:
        """Sums over the UEs of each pilot."""
        sums = np.empty((len(self.pilots), *values.shape[1:]), np.complex128)
        for slot in range(len(sums)):
            sums[slot] = values[self.slot == slot].sum(axis=0)
        return sums
