"""MMSE channel estimation from pilots that UEs share."""

import numpy as np

from ap_agent.channels.local_csi import transform
from fronthaul.arrays import Complexes, Indices, hermitian


class PilotEstimator:
    """Estimates the scattered part of some UEs' channels. They must be all UEs on their pilots.

    Pilot t gives y_t = √E Σ_{j on t} h_j + n, with E = τ_p·p. With Q_t = I + E Σ_{j on t} R_j,
    the estimate is ĥ_j = √E R_j Q_t⁻¹ y_t, and its error has C_j = R_j − E R_j Q_t⁻¹ R_j.
    """

    def __init__(self, covariance: Complexes, pilot: Indices, energy_mw: float) -> None:
        """covariance: (K, N, N) or (K, 1, 1). pilot: (K,)."""
        self.pilots, self._slot = np.unique(pilot, return_inverse=True)
        self._amplitude = np.sqrt(energy_mw)
        received = energy_mw * self._by_pilot(covariance)[self._slot] + np.eye(covariance.shape[1])
        gain = hermitian(np.linalg.solve(received, covariance))
        self._filter = self._amplitude * gain
        error = gain @ (received - energy_mw * covariance)
        self.error_cov: Complexes = (error + hermitian(error)) / 2

    def estimate(self, channels: Complexes, noise: Complexes) -> Complexes:
        """channels: (K, S, N), without their means. noise: (pilots, S, N). Returns (K, S, N)."""
        received = self._amplitude * self._by_pilot(channels) + noise
        return transform(self._filter, received[self._slot])

    def _by_pilot(self, values: Complexes) -> Complexes:
        sums = np.zeros((len(self.pilots), *values.shape[1:]), np.complex128)
        for slot, value in zip(self._slot, values, strict=True):
            sums[slot] += value
        return sums
