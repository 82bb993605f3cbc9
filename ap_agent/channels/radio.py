"""The CSI model of a live radio: noisy estimates, with phases that do not last.

For a UE's samples y, over the noise amplitude, with an error of variance e:

    γ = max(E|y|² − e, floor)      κ = γ / (γ + e)      ĥ = κ y      C = κ e I

What a window shows of the phases is gone when the policy runs. So every mean is zero, and Π keeps
only its diagonal.
"""

from dataclasses import dataclass, replace

import numpy as np

from ap_agent.channels.local_csi import Blocks, ChannelSource, LocalCsi, complex_normal
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.errors import InvalidInput
from fronthaul.basis import EstimateModel
from fronthaul.messages import Assignment
from fronthaul.user_plane import SampleSet

# γ is at least this fraction of the error's variance, which a window cannot resolve anyway.
_FLOOR = 1e-3


def true_gain(power: Reals, error_var: float) -> Reals:
    """γ, from E|y|²."""
    gain: Reals = np.maximum(power - error_var, _FLOOR * error_var)
    return gain


def shrinkage(power: Reals, error_var: float) -> Reals:
    """κ, from E|y|²."""
    gain = true_gain(power, error_var)
    return gain / (gain + error_var) if error_var else np.ones(len(power))


@dataclass(frozen=True)
class Hearing:
    """A snapshot of what a radio hears, by UE id.

    samples: y, (n, N), of each UE that has enough. n differs between UEs.
    power: E|y|², of those UEs and of the ones that have too few samples yet.
    """

    antennas: int
    samples: dict[str, Complexes]
    power: dict[str, float]
    error_var: float
    unheard_gain: float


class RadioChannels:
    """A radio's estimates of the network's UEs. A UE that it has none of only interferes."""

    def __init__(self, hearing: Hearing, network: Assignment) -> None:
        ids, error_var = network.ue_ids, hearing.error_var
        power = np.array([hearing.power.get(ue, 0.0) for ue in ids])
        fading = np.flatnonzero([ue in hearing.samples for ue in ids])
        kappa = shrinkage(power[fading], error_var)
        covariance = np.where(power > 0, true_gain(power, error_var), hearing.unheard_gain)
        covariance[fading] = kappa * error_var
        own = [hearing.samples[ids[ue]] for ue in fading]
        count = max(map(len, own), default=1)
        columns = np.empty((len(own), count, hearing.antennas), np.complex128)
        for column, samples, factor in zip(columns, own, kappa, strict=True):
            # UEs fade independently, so a UE with fewer samples may use each of them several times.
            column[:] = factor * samples[np.arange(count) * len(samples) // count]
        self._csi = LocalCsi(
            columns.transpose(1, 2, 0),
            EstimateModel(fading),
            covariance[:, None],
            random_phases=True,
        )

    def training(self) -> LocalCsi:
        return self._csi

    def reusing(self, earlier: ChannelSource) -> None:
        """Nothing is drawn, so there is nothing to save."""

    def fresh(self, samples: int) -> LocalCsi:
        raise InvalidInput("a radio's window has no fresh samples to validate on")

    def blocks(
        self, count: int, rng: np.random.Generator, shared: np.random.Generator | None = None
    ) -> Blocks:
        """A block takes one sample, turns each UE's phase at random, and draws the errors."""
        csi = self._csi
        turns = np.exp(2j * np.pi * rng.random((count, 1, len(csi.fading))))
        estimates = csi.columns[rng.integers(len(csi.columns), size=count)] * turns
        channels = complex_normal(rng, count, csi.antennas, len(csi.covariance))
        channels *= np.sqrt(csi.scalar_cov)
        channels[:, :, csi.fading] += estimates
        return Blocks(channels, replace(csi, columns=estimates))

    def joint(self, samples: SampleSet, first: int, count: int) -> Blocks:
        raise InvalidInput("radios' samples are not simultaneous, so they cannot be replayed")
