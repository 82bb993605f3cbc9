"""A network's data as the builder made it: in the file's units, and not yet checked."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db, to_db
from channel_data.variables import Array


@dataclass(frozen=True)
class Channels:
    """Per AP, samples (S, N, K) and error_cov or covariance (K, N, N). The rest is (L, K) or (K,).

    With neither samples nor a covariance, this is a gain table. No link is -inf in `gain_db`.
    """

    samples: list[Array] | None = None
    error_cov: list[Array] | None = None
    covariance: list[Array] | None = None
    gain_db: Reals | None = None
    serving: Flags | None = None
    pilot_index: Indices | None = None
    ap_names: list[str] | None = None
    ue_ids: list[str] | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def is_table(self) -> bool:
        return self.samples is None and self.covariance is None

    @property
    def shape(self) -> tuple[int, int]:
        """(L, K)."""
        if self.samples is not None:
            return len(self.samples), self.samples[0].shape[2]
        if self.covariance is not None:
            return len(self.covariance), len(self.covariance[0])
        assert self.gain_db is not None
        return self.gain_db.shape[0], self.gain_db.shape[1]

    @property
    def aps(self) -> list[str]:
        return self.ap_names or [str(ap) for ap in range(self.shape[0])]

    @property
    def ues(self) -> list[str]:
        return self.ue_ids or [str(ue) for ue in range(self.shape[1])]

    def link_power(self) -> Reals:
        """(L, K) mean power per antenna of the channels themselves, gaps left out."""
        if self.is_table:
            assert self.gain_db is not None
            return from_db(self.gain_db)
        power = np.zeros(self.shape)
        for ap, samples in enumerate(self.samples or ()):
            power[ap] = sample_power(samples)
        for ap, matrices in enumerate(self.error_cov or self.covariance or ()):
            power[ap] += np.abs(np.einsum("kaa->ka", matrices)).mean(axis=1)
        return power

    def with_ues(self, keep: Flags) -> "Channels":
        """Only the UEs that `keep` marks, under the ids that they had."""
        return replace(
            self,
            samples=self.samples and [samples[:, :, keep] for samples in self.samples],
            error_cov=self.error_cov and [matrices[keep] for matrices in self.error_cov],
            covariance=self.covariance and [matrices[keep] for matrices in self.covariance],
            gain_db=None if self.gain_db is None else self.gain_db[:, keep],
            serving=None if self.serving is None else self.serving[:, keep],
            pilot_index=None if self.pilot_index is None else self.pilot_index[keep],
            ue_ids=[ue for ue, kept in zip(self.ues, keep, strict=True) if kept],
        )


def sample_power(samples: Array) -> Reals:
    """(K,) mean of |h|² over the finite entries of (S, N, K) samples."""
    power = np.square(np.abs(samples), dtype=np.float64)
    finite = np.isfinite(samples)
    total = power.sum(axis=(0, 1), where=finite)
    return np.asarray(total / np.maximum(finite.sum(axis=(0, 1)), 1))


def real_values(array: Array, name: str) -> Reals:
    """An array that must not be complex, as doubles."""
    if array.dtype.kind == "c" and array.imag.any():
        raise InvalidInput(f"{name} is complex, but it must be real.")
    return np.array(array.real, dtype=np.float64)


def diagonal_db(matrices: list[Array]) -> Reals:
    """(L, K) mean diagonal entries of each AP's (K, N, N) matrices, in dB."""
    means = [np.abs(np.einsum("kaa->k", own)).astype(np.float64) / own.shape[1] for own in matrices]
    return to_db(np.array(means))
