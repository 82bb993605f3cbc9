"""Channels from a recording that the AP owns.

A recording is (S, N, K). This module picks UEs from it in the order (K, S, N), as `drawn` stores
them, and hands out transposed views in the documented order.
"""

from dataclasses import replace

import numpy as np

from ap_agent.channels.drawn import DrawnChannels
from ap_agent.channels.local_csi import (
    Blocks,
    ChannelSource,
    LocalCsi,
    complex_normal,
    square_roots,
    transform,
)
from cellfree_base.arrays import Complexes, Indices, hermitian
from cellfree_base.errors import InvalidInput
from channel_data.recording import Recording
from fronthaul.hold_out import held_out
from fronthaul.messages import ApAssignment, Assignment
from fronthaul.user_plane import SampleSet


def recorded_source(recording: Recording, network: Assignment, ap: ApAssignment) -> ChannelSource:
    """The recording over the network's UEs. A UE that it lacks has no channel to this AP."""
    position = {ue: index for index, ue in enumerate(recording.ue_ids)}
    columns = np.array([position.get(ue, -1) for ue in network.ue_ids])
    if recording.samples is not None:
        return RecordedChannels(recording, columns, network, ap)
    assert recording.covariance is not None
    return DrawnChannels(network, ap, _semidefinite(_by_ue(recording.covariance, columns)))


class RecordedChannels:
    """Trains on what the CSI model lets the AP know, and replays the channels of all UEs."""

    def __init__(
        self, recording: Recording, columns: Indices, network: Assignment, ap: ApAssignment
    ) -> None:
        assert recording.samples is not None
        self._ap, self._samples, self._columns = ap.ap, recording.samples, columns
        held = held_out(len(self._samples), network.hold_out)
        self._sets = {"training": np.flatnonzero(~held), "held-out": np.flatnonzero(held)}
        self._error_cov = None
        if recording.error_cov is not None:
            self._error_cov = _semidefinite(_by_ue(recording.error_cov, columns))
        self._csi = self._knowledge(recording, ap.served)

    def training(self) -> LocalCsi:
        return self._csi

    def reusing(self, earlier: ChannelSource) -> None:
        """Nothing is drawn, so there is nothing to save."""

    def fresh(self, samples: int) -> LocalCsi:
        raise InvalidInput("recorded channels have no fresh samples to validate on")

    def blocks(
        self, count: int, rng: np.random.Generator, shared: np.random.Generator | None = None
    ) -> Blocks:
        """A block replays one sample. What the AP does not know of it is drawn, unless recorded."""
        channels, csi, error_cov = self._at(
            (shared or rng).integers(len(self._samples), size=count)
        )
        if shared is None:
            channels, error_cov = np.zeros_like(channels), csi.dense_error_cov()
            channels[:, :, csi.known] = csi.dense_estimates()
        if error_cov is not None:
            white = complex_normal(rng, len(error_cov), count, csi.antennas)
            channels += transform(square_roots(error_cov), white).transpose(1, 2, 0)
        return Blocks(channels, csi)

    def joint(self, samples: SampleSet, first: int, count: int) -> Blocks:
        numbers = self._sets.get(samples, np.empty(0, np.int64))[first : first + count]
        if len(numbers) < count:
            raise InvalidInput(f"AP {self._ap} has fewer than {first + count} {samples} samples")
        return self._at(numbers)

    def _at(self, numbers: Indices) -> Blocks:
        channels = self._channels(numbers).transpose(1, 2, 0)
        csi = replace(self._csi, columns=channels[:, :, self._csi.fading])
        return Blocks(channels, csi, self._error_cov)

    def _channels(self, numbers: Indices) -> Complexes:
        """(K, samples, N)."""
        whole = len(numbers) == len(self._samples) and (np.diff(numbers) == 1).all()
        samples = self._samples if whole else self._samples[numbers]
        return _by_ue(samples.transpose(2, 0, 1), self._columns)

    def _knowledge(self, recording: Recording, served: Indices) -> LocalCsi:
        channels = self._channels(self._sets["training"])
        exact = np.zeros(len(channels), bool)
        exact[served] = True
        means = np.zeros((len(channels), recording.antennas), np.complex128)
        if self._error_cov is not None:
            error_cov = self._error_cov
            exact[:] = True
        elif recording.gain is not None:
            error_cov = (_by_ue(recording.gain, self._columns) * ~exact)[:, None, None]
        else:
            means = channels.mean(axis=1)
            deviation = (channels - means[:, None]) * ~exact[:, None, None]
            error_cov = deviation.swapaxes(1, 2) @ deviation.conj() / channels.shape[1]
        varies = (channels != channels[:, :1]).any(axis=(1, 2))
        means[exact] = channels[exact, 0]
        fading = np.flatnonzero(exact & varies)
        return LocalCsi.of(fading, channels[fading].transpose(1, 2, 0), means.T, error_cov)


def _by_ue(array: np.ndarray, columns: Indices) -> Complexes:
    picked: Complexes = array[columns].astype(np.complex128, copy=False)
    picked[columns < 0] = 0
    return picked


def _semidefinite(matrices: Complexes) -> Complexes:
    """Without the negative eigenvalues that a file's rounding leaves, which power would amplify."""
    matrices = (matrices + hermitian(matrices)) / 2
    rounded = np.linalg.eigvalsh(matrices)[:, 0] < 0
    roots = square_roots(matrices[rounded])
    matrices[rounded] = roots @ roots
    return matrices
