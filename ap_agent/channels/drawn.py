"""Fading that an AP draws for itself, from long-term statistics and a seed.

Samples here are stored as (K, S, N), so that each link's random stream fills one contiguous block.
They leave this module transposed to the documented (S, N, K), without a copy.
"""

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
from ap_agent.channels.propagation import (
    local_scattering,
    scattering_with_elevation,
    steering_vectors,
)
from ap_agent.channels.streams import Stream, add_normals, generator, seeds, uniforms
from cellfree_base import covariances, limits
from cellfree_base.arrays import Complexes, Indices, Reals
from cellfree_base.errors import InvalidInput
from fronthaul.basis import EstimateModel
from fronthaul.messages import ApAssignment, Assignment
from fronthaul.user_plane import SampleSet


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
        self._ap, self._antennas, self._pilots = ap.ap, ap.antennas, network.pilots
        if covariance is None:
            means, rows = self._from_geometry(network, ap)
        else:
            means, rows = None, covariances.shortest_rows(covariance)
        heard = np.zeros(len(self._keys), bool)
        heard[ap.served] = True
        if pilots := network.pilots:
            # An estimate also reveals every UE on the same pilot. Leaving those out would hide
            # their coherent interference, and promise rates that are not delivered.
            heard = np.isin(pilots.index, pilots.index[ap.served])
        self._fading = fading = np.flatnonzero(heard & rows.any(axis=1))
        # A city has millions of links, so each is kept once: as a fading UE's, or with the errors.
        self._fading_rows = rows[fading]
        self._estimator = None
        if pilots:
            matrices = covariances.as_matrices(self._fading_rows, ap.antennas)
            self._estimator = PilotEstimator(matrices, pilots.index[fading], pilots.energy_mw)
        self._errors = self._error_rows(rows)
        self._fading_means: Complexes | None = None
        if self._estimator and (shares := self._estimator.shares) is not None:
            self._model = EstimateModel(fading, self._estimator.slot, shares, means)
        elif means is not None:
            self._fading_means, self._model = means[fading], EstimateModel.plain(fading, means.T)
        else:
            self._model = EstimateModel(fading)

    @property
    def means(self) -> Complexes:
        """(N, K), of all UEs."""
        means = np.zeros((len(self._keys), self._antennas), np.complex128)
        if self._model.means is not None:
            means[:] = self._model.means
        if self._fading_means is not None:
            means[self._fading] = self._fading_means
        return means.T

    def training(self) -> LocalCsi:
        return self._seeded(self._samples, Stream.TRAINING, Stream.TRAINING_PILOTS)

    def reusing(self, earlier: ChannelSource) -> LocalCsi | None:
        if not isinstance(earlier, DrawnChannels):
            return None
        pairs = zip(self._drawn_from(), earlier._drawn_from(), strict=True)
        if not all(np.array_equal(*pair) for pair in pairs):
            return None
        nothing = np.empty((0, self._antennas, self._model.columns), np.complex128)
        return LocalCsi(nothing, self._model, self._errors)

    def fresh(self, samples: int) -> LocalCsi:
        return self._seeded(samples, Stream.FRESH, Stream.FRESH_PILOTS)

    def blocks(
        self, count: int, rng: np.random.Generator, shared: np.random.Generator | None = None
    ) -> Blocks:
        white = complex_normal(rng, len(self._keys), count, self._antennas)
        own = self._roots(self._fading_rows)
        scattered = transform(self._roots(self._errors), white)
        scattered[self._fading] = seen = transform(own, white[self._fading])
        if estimator := self._estimator:
            seen = estimator.amplitude * estimator.by_pilot(seen)
            seen += complex_normal(rng, *seen.shape)
        return Blocks(scattered.transpose(1, 2, 0) + self.means, self._observe(seen))

    def joint(self, samples: SampleSet, first: int, count: int) -> Blocks:
        if samples != "fresh":
            raise InvalidInput(f"AP {self._ap} draws its channels, so it has none to replay")
        return self.blocks(count, generator(self._seed, Stream.ERGODIC, self._ap, first))

    def _drawn_from(self) -> list[np.ndarray]:
        """All that the training samples depend on."""
        ues, pilots = self._fading, self._pilots
        own = [self._keys[ues], self._fading_rows, np.asarray(self._fading_means)]
        sent = (pilots.energy_mw, pilots.summed) if pilots else ()
        shared = [self._seed, self._samples, self._antennas, *sent]
        return [*own, pilots.index[ues] if pilots else ues[:0], np.array(shared, object)]

    def _seeded(self, samples: int, fading: Stream, pilots: Stream) -> LocalCsi:
        def drawn(stream: Stream, keys: Indices, scales: Reals | None = None) -> Complexes:
            check_entries(self._ap, len(keys) * samples * self._antennas)
            values = np.zeros((len(keys), samples, self._antennas), np.complex128)
            scales = np.ones(len(keys)) if scales is None else scales
            add(stream, keys, scales, np.arange(len(keys)), values)
            return values

        def add(stream: Stream, keys: Indices, scales: Reals, rows: Indices, to: Complexes) -> None:
            add_normals(seeds(self._seed, stream, self._ap, keys), scales, rows, to)

        keys, rows, estimator = self._keys[self._fading], self._fading_rows, self._estimator
        if estimator and self._pilots and self._pilots.summed:
            seen = transform(square_roots(estimator.received), drawn(pilots, estimator.pilots))
        elif rows.shape[1] > 1:
            seen = transform(self._roots(rows), drawn(fading, keys))
            if estimator:
                seen = estimator.amplitude * estimator.by_pilot(seen)
                seen += drawn(pilots, estimator.pilots)
        elif estimator:
            seen = drawn(pilots, estimator.pilots)
            add(fading, keys, estimator.amplitude * np.sqrt(rows[:, 0]), estimator.slot, seen)
        else:
            seen = drawn(fading, keys, np.sqrt(rows[:, 0]))
        return self._observe(seen)

    def _observe(self, seen: Complexes) -> LocalCsi:
        """The AP's knowledge, as a view in the order (S, N, columns).

        seen: each pilot's signal, (pilots, S, N), or each channel's scattered part, (Kf, S, N).
        """
        if self._estimator and self._model.column is None:
            check_entries(self._ap, len(self._fading) * seen.shape[1] * self._antennas)
            seen = self._estimator.estimates(seen)
        if self._fading_means is not None:
            seen += self._fading_means[:, None]
        return LocalCsi(seen.transpose(1, 2, 0), self._model, self._errors)

    def _roots(self, rows: Reals) -> Complexes:
        return square_roots(covariances.as_matrices(rows, self._antennas))

    def _error_rows(self, rows: Reals) -> Reals:
        """Every C_j, from the R_j."""
        if self._estimator and rows.shape[1] > 1:
            check_entries(self._ap, len(rows) * self._antennas**2)
            rows = covariances.as_rows(covariances.as_matrices(rows, self._antennas))
        errors = rows.copy()
        errors[self._fading] = (
            covariances.as_rows(self._estimator.error_cov) if self._estimator else 0
        )
        return errors if errors.any() else errors[:, :1].copy()

    def _from_geometry(
        self, network: Assignment, ap: ApAssignment
    ) -> tuple[Complexes | None, Reals]:
        """The line-of-sight means, (K, N), and the scattered parts' covariances as rows."""
        assert ap.gain is not None
        means, scattered = None, ap.gain
        elevation = np.zeros(len(ap.gain)) if ap.elevation_rad is None else ap.elevation_rad
        if ap.rician_k is not None:
            assert ap.angle_rad is not None
            scattered = ap.gain / (1 + ap.rician_k)
            turns = uniforms(seeds(self._seed, Stream.PHASES, ap.ap, self._keys))
            direct = np.sqrt(scattered * ap.rician_k) * np.exp(2j * np.pi * turns)
            if direct.any():
                means = (direct * steering_vectors(ap.antennas, ap.angle_rad, elevation)).T.copy()
        if network.angular_spread_rad is None:
            return means, scattered[:, None]
        assert ap.angle_rad is not None
        check_entries(ap.ap, max(len(scattered) * 8, len(ap.served) * ap.antennas) * ap.antennas)
        azimuth = ap.angle_rad, network.angular_spread_rad
        if network.elevation_spread_rad is None:
            shape = local_scattering(ap.antennas, *azimuth)
        else:
            shape = scattering_with_elevation(
                ap.antennas, *azimuth, elevation, network.elevation_spread_rad
            )
        return means, scattered[:, None] * shape
