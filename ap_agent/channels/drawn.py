"""Fading that an AP draws for itself, from long-term statistics and a seed."""

from enum import IntEnum

import numpy as np

from ap_agent.channels.estimation import PilotEstimator
from ap_agent.channels.local_csi import (
    Blocks,
    ChannelSource,
    LocalCsi,
    complex_normal,
    square_roots,
    transform,
)
from ap_agent.channels.propagation import local_scattering, steering_vectors
from fronthaul import limits
from fronthaul.arrays import Complexes, Indices
from fronthaul.errors import InvalidInput
from fronthaul.messages import ApAssignment, Assignment
from fronthaul.user_plane import SampleSet


class Stream(IntEnum):
    """Independent random streams under one seed."""

    TRAINING = 0
    TRAINING_PILOTS = 1
    FRESH = 2
    FRESH_PILOTS = 3
    PHASES = 4
    SYMBOL_TEST = 5
    SHARED_SAMPLES = 6
    ERGODIC = 7


def generator(seed: int, stream: Stream, ap: int, key: int = 0) -> np.random.Generator:
    return np.random.Generator(
        np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream, ap, key)))
    )


def check_entries(ap: int, entries: int) -> None:
    if entries > limits.MAX_AP_ENTRIES:
        raise InvalidInput(
            f"AP {ap} would draw {entries} channel entries at once; the limit is "
            f"{limits.MAX_AP_ENTRIES}. Use fewer samples"
        )


class DrawnChannels:
    """h_lj ~ CN(μ_j, R_j). Each link has a stream of its own, keyed by the AP and the UE.

    So a link's samples do not depend on the process that draws them, or on other UEs.
    """

    def __init__(
        self, network: Assignment, ap: ApAssignment, covariance: Complexes | None = None
    ) -> None:
        """Draw from `covariance`, (K, N, N), or else from the assignment's gains and angles."""
        self._seed, self._samples, self._keys = network.seed, network.samples, network.ue_keys
        self._ap, self._antennas = ap.ap, ap.antennas
        self._means = np.zeros((ap.antennas, len(self._keys)), np.complex128)
        self._covariance = self._from_geometry(network, ap) if covariance is None else covariance
        heard = np.zeros(len(self._keys), bool)
        heard[ap.served] = True
        if network.pilots:
            # An estimate also reveals every UE on the same pilot. Leaving those out would hide
            # their coherent interference, and promise rates that are not delivered.
            heard = np.isin(network.pilots.index, network.pilots.index[ap.served])
        self._fading = np.flatnonzero(heard & self._covariance.any(axis=(1, 2)))
        self._pilot_plan, self._estimator = network.pilots, None
        if network.pilots:
            self._estimator = PilotEstimator(
                self._covariance[self._fading],
                network.pilots.index[self._fading],
                network.pilots.energy_mw,
            )

    def training(self) -> LocalCsi:
        return self._seeded(self._samples, Stream.TRAINING, Stream.TRAINING_PILOTS)

    def reusing(self, earlier: ChannelSource) -> LocalCsi | None:
        if not isinstance(earlier, DrawnChannels):
            return None
        pairs = zip(self._drawn_from(), earlier._drawn_from(), strict=True)
        if not all(np.array_equal(*pair) for pair in pairs):
            return None
        return self._seeded(0, Stream.TRAINING, Stream.TRAINING_PILOTS)

    def fresh(self, samples: int) -> LocalCsi:
        return self._seeded(samples, Stream.FRESH, Stream.FRESH_PILOTS)

    def blocks(
        self, count: int, rng: np.random.Generator, shared: np.random.Generator | None = None
    ) -> Blocks:
        white = complex_normal(rng, len(self._keys), count, self._antennas)
        scattered = transform(square_roots(self._covariance), white)
        noise = complex_normal(rng, len(self._pilots), count, self._antennas)
        channels = scattered.transpose(1, 2, 0) + self._means
        return Blocks(channels, self._observe(scattered[self._fading], noise))

    def joint(self, samples: SampleSet, first: int, count: int) -> Blocks:
        if samples != "fresh":
            raise InvalidInput(f"AP {self._ap} draws its channels, so it has none to replay")
        return self.blocks(count, generator(self._seed, Stream.ERGODIC, self._ap, first))

    def _drawn_from(self) -> list[np.ndarray]:
        """All that the training samples depend on."""
        ues, pilots = self._fading, self._pilot_plan
        own = [self._keys[ues], self._covariance[ues], self._means[:, ues]]
        shared = [self._seed, self._samples, pilots.energy_mw if pilots else 0]
        return [*own, pilots.index[ues] if pilots else ues[:0], np.array(shared, object)]

    @property
    def _pilots(self) -> Indices:
        return self._estimator.pilots if self._estimator else np.empty(0, np.int64)

    def _seeded(self, samples: int, fading: Stream, pilots: Stream) -> LocalCsi:
        def white(stream: Stream, keys: Indices) -> Complexes:
            values = np.empty((len(keys), samples, self._antennas), np.complex128)
            for row, key in zip(values, keys.tolist() if samples else (), strict=False):
                row[:] = complex_normal(generator(self._seed, stream, self._ap, key), *row.shape)
            return values

        check_entries(self._ap, samples * self._antennas * len(self._fading))
        roots = square_roots(self._covariance[self._fading])
        scattered = transform(roots, white(fading, self._keys[self._fading]))
        return self._observe(scattered, white(pilots, self._pilots))

    def _observe(self, scattered: Complexes, pilot_noise: Complexes) -> LocalCsi:
        """The AP's knowledge, given the scattered parts (Kf, S, N) of the channels it hears."""
        error_cov = self._covariance.copy()
        error_cov[self._fading] = self._estimator.error_cov if self._estimator else 0
        if self._estimator:
            scattered = self._estimator.estimate(scattered, pilot_noise)
        scattered += self._means.T[self._fading, None]
        return LocalCsi.of(self._fading, scattered.transpose(1, 2, 0), self._means, error_cov)

    def _from_geometry(self, network: Assignment, ap: ApAssignment) -> Complexes:
        """Set the line-of-sight means, and return the scattered parts' covariances."""
        assert ap.gain is not None
        scattered = ap.gain
        if ap.rician_k is not None:
            assert ap.angle_rad is not None
            scattered = ap.gain / (1 + ap.rician_k)
            turns = [generator(self._seed, Stream.PHASES, ap.ap, k).random() for k in self._keys]
            direct = np.sqrt(scattered * ap.rician_k) * np.exp(2j * np.pi * np.array(turns))
            self._means = direct * steering_vectors(ap.antennas, ap.angle_rad)
        covariance = scattered.astype(np.complex128)[:, None, None]
        if network.angular_spread_rad is None:
            return covariance
        assert ap.angle_rad is not None
        check_entries(ap.ap, len(scattered) * ap.antennas**2)
        return covariance * local_scattering(ap.antennas, ap.angle_rad, network.angular_spread_rad)
