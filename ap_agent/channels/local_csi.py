"""The one CSI model: an estimate ĥ_lj and an error covariance C_lj for every UE."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fronthaul.arrays import Complexes, Indices, Reals
from fronthaul.user_plane import SampleSet


@dataclass(frozen=True)
class LocalCsi:
    """What one AP knows. Zero estimates are left out, and a covariance γ·I stays the scalar γ.

    fading: (Kf,) UEs whose estimate varies; estimates: (S, N, Kf).
    constant: (Kc,) UEs whose estimate is their mean; means: (N, Kc).
    scalar_cov: (K,). matrix_ues: (Km,) UEs with any other covariance; matrix_cov: (Km, N, N).
    """

    fading: Indices
    estimates: Complexes
    constant: Indices
    means: Complexes
    scalar_cov: Reals
    matrix_ues: Indices
    matrix_cov: Complexes

    @classmethod
    def of(
        cls, fading: Indices, estimates: Complexes, means: Complexes, error_cov: Complexes
    ) -> "LocalCsi":
        """Sort the UEs by kind.

        means: (N, K), the estimates of the UEs outside `fading`.
        error_cov: (K, N, N), or (K, 1, 1) for multiples of the identity.
        """
        has_mean = np.asarray(means.any(axis=0))
        has_mean[fading] = False
        scalar, size = error_cov[:, 0, 0].real, error_cov.shape[1]
        is_matrix = (error_cov != scalar[:, None, None] * np.eye(size)).any(axis=(1, 2))
        antennas = len(means)
        return cls(
            fading=fading,
            estimates=estimates,
            constant=np.flatnonzero(has_mean),
            means=means[:, has_mean],
            scalar_cov=np.where(is_matrix, 0.0, np.maximum(scalar, 0)),
            matrix_ues=np.flatnonzero(is_matrix),
            matrix_cov=error_cov[is_matrix].reshape(-1, antennas, antennas),
        )

    @property
    def known(self) -> Indices:
        return np.concatenate([self.fading, self.constant])

    def dense_estimates(self) -> Complexes:
        """Ĥ_l over the known UEs, (S, N, Kf + Kc)."""
        means = np.broadcast_to(self.means, (len(self.estimates), *self.means.shape))
        return np.concatenate([self.estimates, means], axis=2)

    def dense_error_cov(self) -> Complexes:
        """Every C_lj, (K, N, N)."""
        error_cov = np.eye(len(self.means), dtype=np.complex128) * self.scalar_cov[:, None, None]
        error_cov[self.matrix_ues] = self.matrix_cov
        return error_cov


class Blocks(NamedTuple):
    """The channels of all UEs in B coherence blocks, (B, N, K), and what the AP knows of them.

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
