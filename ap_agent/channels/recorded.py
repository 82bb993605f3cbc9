"""Channels from a recording that the AP owns."""

from dataclasses import replace

import numpy as np

from ap_agent.channels.drawn import DrawnChannels
from ap_agent.channels.local_csi import (
    ChannelSource,
    LocalCsi,
    complex_normal,
    square_roots,
    transform,
)
from channel_data.recording import Recording
from fronthaul.arrays import Complexes, hermitian
from fronthaul.errors import InvalidInput
from fronthaul.messages import ApAssignment, Assignment


def recorded_source(recording: Recording, network: Assignment, ap: ApAssignment) -> ChannelSource:
    """The recording over the network's UEs. A UE that it lacks has no channel to this AP."""
    position = {ue: index for index, ue in enumerate(recording.ue_ids)}
    columns = np.array([position.get(ue, -1) for ue in network.ue_ids])

    def by_ue(array: np.ndarray) -> Complexes:
        picked: Complexes = array[columns].astype(np.complex128, copy=False)
        picked[columns < 0] = 0
        return picked

    if recording.samples is None:
        assert recording.covariance is not None
        return DrawnChannels(network, ap, _semidefinite(by_ue(recording.covariance)))
    channels = by_ue(recording.samples.transpose(2, 0, 1))
    exact = np.zeros(len(columns), bool)
    exact[ap.served] = True
    means = np.zeros((len(columns), recording.antennas), np.complex128)
    if recording.error_cov is not None:
        error_cov = _semidefinite(by_ue(recording.error_cov))
        exact[:] = True
    elif recording.gain is not None:
        error_cov = (by_ue(recording.gain) * ~exact)[:, None, None]
    else:
        means = channels.mean(axis=1)
        deviation = (channels - means[:, None]) * ~exact[:, None, None]
        error_cov = deviation.swapaxes(1, 2) @ deviation.conj() / channels.shape[1]
    varies = (channels != channels[:, :1]).any(axis=(1, 2))
    means[exact] = channels[exact, 0]
    fading = np.flatnonzero(exact & varies)
    estimates = channels[fading].transpose(1, 2, 0)
    return RecordedChannels(LocalCsi.of(fading, estimates, means.T, error_cov))


class RecordedChannels:
    """A fixed set of estimates. A new block replays one of them, plus a Gaussian error."""

    def __init__(self, csi: LocalCsi) -> None:
        self._csi = csi

    def training(self) -> LocalCsi:
        return self._csi

    def reusing(self, earlier: ChannelSource) -> None:
        """Nothing is drawn, so there is nothing to save."""

    def fresh(self, samples: int) -> LocalCsi:
        raise InvalidInput("recorded channels have no fresh samples to validate on")

    def blocks(self, count: int, rng: np.random.Generator) -> tuple[Complexes, LocalCsi]:
        replayed = self._csi.estimates[rng.integers(len(self._csi.estimates), size=count)]
        csi = replace(self._csi, estimates=replayed)
        white = complex_normal(rng, len(csi.scalar_cov), count, len(csi.means))
        channels = transform(square_roots(csi.dense_error_cov()), white).transpose(1, 2, 0)
        channels[:, :, csi.known] += csi.dense_estimates()
        return channels, csi


def _semidefinite(matrices: Complexes) -> Complexes:
    """Without the negative eigenvalues that a file's rounding leaves, which power would amplify."""
    matrices = (matrices + hermitian(matrices)) / 2
    rounded = np.linalg.eigvalsh(matrices)[:, 0] < 0
    roots = square_roots(matrices[rounded])
    matrices[rounded] = roots @ roots
    return matrices
