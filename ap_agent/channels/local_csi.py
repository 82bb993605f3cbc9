"""The one CSI model: an estimate ĥ_lj and an error covariance C_lj for every UE."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cellfree_base import covariances
from cellfree_base.arrays import Complexes, Indices, Reals
from fronthaul.basis import EstimateModel
from fronthaul.user_plane import SampleSet


@dataclass(frozen=True)
class LocalCsi:
    """What one AP knows. Zero estimates are left out, and a covariance γ·I stays the scalar γ.

    columns: U, (S, N, columns), all that varies by sample. That is the order of its indices, but
        not always of its memory: it is usually a transposed view of (columns, S, N).
    model: how the estimates follow from the columns.
    covariance: each UE's C_lj, as a row in one of the forms of `cellfree_base.covariances`.
    random_phases: each column's phase is uniform and independent, whatever the samples show.
    """

    columns: Complexes
    model: EstimateModel
    covariance: Reals
    random_phases: bool = False

    @classmethod
    def of(
        cls, fading: Indices, estimates: Complexes, means: Complexes, error_cov: Complexes
    ) -> "LocalCsi":
        """Each UE in `fading` has a column of its own in `estimates`, (S, N, Kf).

        means: (N, K), the estimates of the other UEs.
        error_cov: (K, N, N), or (K, 1, 1) for multiples of the identity.
        """
        return cls(
            estimates, EstimateModel.plain(fading, means), covariances.shortest_rows(error_cov)
        )

    @property
    def antennas(self) -> int:
        return int(self.columns.shape[1])

    @property
    def fading(self) -> Indices:
        """(Kf,), the UEs whose estimate varies."""
        return self.model.fading

    @property
    def constant(self) -> Indices:
        """(Kc,), the UEs whose estimate is their mean."""
        return self.model.constant

    @property
    def known(self) -> Indices:
        return self.model.known

    @cached_property
    def estimates(self) -> Complexes:
        """(S, N, Kf)."""
        model = self.model
        if model.column is None or model.share is None:
            return self.columns
        estimates = self.columns[:, :, model.column] * model.share
        return estimates if model.means is None else estimates + model.means[self.fading].T

    @cached_property
    def means(self) -> Complexes:
        """(N, Kc)."""
        means = self.model.means
        return np.empty((self.antennas, 0), complex) if means is None else means[self.constant].T

    @property
    def scalar_cov(self) -> Reals:
        """(K,), γ where C_lj = γ·I. It is zero at an AP that has any other covariance."""
        rows = self.covariance
        return rows[:, 0] if rows.shape[1] == 1 else np.zeros(len(rows))

    @cached_property
    def matrix_ues(self) -> Indices:
        """(Km,), the UEs whose covariance `scalar_cov` leaves out."""
        return np.flatnonzero(self.covariance.any(axis=1) & (self.covariance.shape[1] > 1))

    @cached_property
    def matrix_cov(self) -> Complexes:
        """(Km, N, N)."""
        return self._matrices(self.covariance[self.matrix_ues])

    def dense_estimates(self) -> Complexes:
        """Ĥ_l over the known UEs, (S, N, Kf + Kc)."""
        means = np.broadcast_to(self.means, (len(self.columns), *self.means.shape))
        return np.concatenate([self.estimates, means], axis=2)

    def dense_error_cov(self) -> Complexes:
        """Every C_lj, (K, N, N)."""
        return self._matrices(self.covariance)

    def _matrices(self, rows: Reals) -> Complexes:
        matrices = covariances.as_matrices(rows, self.antennas)
        return matrices * np.eye(self.antennas) if rows.shape[1] == 1 else matrices


class Blocks(NamedTuple):
    """The channels of all UEs in B coherence blocks, (B, N, K), and what the AP knows of them.

    `channels` need not be C-contiguous, as drawn ones are computed in the order (K, B, N).
    error_cov: (K, N, N), if `channels` are only estimates themselves.
    """

    channels: Complexes
    csi: LocalCsi
    error_cov: Complexes | None = None


class ChannelSource(Protocol):
    """Where an AP's channels come from."""

    def training(self) -> LocalCsi:
        """The training set, the same on every call."""

    def reusing(self, earlier: "ChannelSource") -> LocalCsi | None:
        """The training set without its samples, if those are the same as `earlier`'s."""

    def fresh(self, samples: int) -> LocalCsi:
        """Realizations that are not in the training set, with the UEs sorted in the same way."""

    def blocks(
        self, count: int, rng: np.random.Generator, shared: np.random.Generator | None = None
    ) -> Blocks:
        """True channels. `shared` is the same at all APs, if their recordings are simultaneous."""

    def joint(self, samples: SampleSet, first: int, count: int) -> Blocks:
        """Samples that belong together with those of the same numbers at other APs."""


def complex_normal(rng: np.random.Generator, *shape: int) -> Complexes:
    """Independent CN(0, 1) entries."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def square_roots(covariances: Complexes) -> Complexes:
    """The Hermitian square root of each matrix. It is unique, so draws do not depend on LAPACK."""
    if covariances.shape[-1] == 1:
        return np.sqrt(np.maximum(covariances.real, 0)).astype(np.complex128)
    values, vectors = np.linalg.eigh(covariances)
    scaled = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
    roots: Complexes = scaled @ vectors.conj().swapaxes(-1, -2)
    return roots


def transform(matrices: Complexes, vectors: Complexes) -> Complexes:
    """Apply each of K matrices, (K, N, N) or (K, 1, 1), to its S vectors, (K, S, N)."""
    return vectors * matrices if matrices.shape[-1] == 1 else vectors @ matrices.swapaxes(-1, -2)
