"""An AP's estimates in a basis of few columns. The service, agents and pooled designs all use it.

An AP may know hundreds of UEs while its estimates vary in few directions. It holds some columns U
that vary by sample, and its estimate of UE j is

    ĥ_j = share_j · U[:, column_j] + μ_j

So Ĥ P^½ = Y B, with Y = [U·diag(amplitude) + shifts, steady], (N, d), and B, (d, K), whose rows are
orthonormal. Only Y depends on the sample, and a beamformer needs only a = B c. The kernel and the
wire thus see d virtual UEs. In the paper's model every known UE has a column of its own, and B
selects them. Channels are divided by the noise amplitude and powers are in mW, so Y has no unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from cellfree_base.arrays import Complexes, Indices, Reals

# A direction of the means below this fraction of the strongest is treated as rounding error.
_RANK_CUT = 1e-14
# Coefficients that agree this closely differ by rounding alone.
_SAME = 1e-13
# Condition numbers of a Gram matrix: one pass is enough below the first, and two below the second.
_WELL_CONDITIONED, _ILL_CONDITIONED = 1e3, 1e10


class Basis(NamedTuple):
    """The long-term parts of Ĥ P^½ = Y B at some powers. None stands for zero or no columns.

    amplitude: (columns,), in √mW, the factor on each column of U.
    shifts: (N, columns), what the means add to the columns that UEs share.
    steady: (N, d − columns), the columns of Y that hold the rest of the means.
    mixing: (K, mixed), the last rows of B, transposed. The rows before them each select one UE.
    """

    amplitude: Reals
    shifts: Complexes | None = None
    steady: Complexes | None = None
    mixing: Complexes | Reals | None = None


class Coefficients(NamedTuple):
    """An AP's beamformers, in a form that does not depend on the rotation of the steady columns.

    That rotation is not unique, so two processes may find different ones.

    varying: (columns, served), the rows of a = B c that multiply the varying columns.
    offset: (N, served), `steady` times the other rows of a.
    weights: (served,), replaces both if each c_lk is a multiple of e_k.
    """

    varying: Complexes | None = None
    offset: Complexes | None = None
    weights: Complexes | None = None


class Described(Protocol):
    """A message or a record with the fields of an EstimateModel."""

    @property
    def fading(self) -> Indices: ...
    @property
    def column(self) -> Indices | None: ...
    @property
    def share(self) -> Reals | None: ...
    @property
    def means(self) -> Complexes | None: ...


@dataclass(frozen=True, eq=False)
class EstimateModel:
    """The long-term part of an AP's estimates ĥ_j = share_j · U[:, column_j] + μ_j.

    fading: (Kf,), the UEs whose estimate varies by sample.
    column, share: (Kf,). Both are None if each of those UEs has a column of its own, which then
        includes its mean.
    means: μ, (K, N), with zero rows for UEs that have a column of their own. None if all are zero.
    """

    fading: Indices
    column: Indices | None = None
    share: Reals | None = None
    means: Complexes | None = None

    @classmethod
    def of(cls, source: Described) -> "EstimateModel":
        return cls(source.fading, source.column, source.share, source.means)

    @classmethod
    def plain(cls, fading: Indices, means: Complexes) -> "EstimateModel":
        """A column for each UE in `fading`, and `means`, (N, K), for the others."""
        rows = means.T.astype(np.complex128, order="C")
        rows[fading] = 0
        return cls(fading, means=rows if rows.any() else None)

    @cached_property
    def constant(self) -> Indices:
        """The UEs whose estimate is their mean, and not zero."""
        if self.means is None:
            return self.fading[:0]
        has_mean = np.asarray(self.means.any(axis=1))
        has_mean[self.fading] = False
        return np.flatnonzero(has_mean)

    @cached_property
    def known(self) -> Indices:
        return np.concatenate([self.fading, self.constant])

    @cached_property
    def has_plane_waves(self) -> bool:
        """Whether every μ μᴴ is Toeplitz, as for a line of sight to a uniform linear array."""
        if self.means is None:
            return False
        means, rounding = self.means, _SAME * np.abs(self.means[:, :1]) ** 2
        shifted = means[:, 1:] * means[:, 1:2].conj() - means[:, :-1] * means[:, :1].conj()
        return bool((np.abs(shifted) <= rounding).all())

    @cached_property
    def own(self) -> Indices:
        """The UEs that have a column to themselves."""
        return self.fading if self.column is None else self.fading[:0]

    @cached_property
    def columns(self) -> int:
        return len(self.fading) if self.column is None else int(self.column.max(initial=-1)) + 1

    @cached_property
    def size(self) -> int:
        """d, the number of columns in Y. The means add at most N, as they span no more."""
        rank = 0 if self.means is None else self.means.shape[1]
        return min(self.columns + rank, len(self.known))

    @cached_property
    def mixed(self) -> int:
        """How many rows of B mix UEs."""
        return self.size - len(self.own)

    def basis(self, power_mw: Reals) -> Basis:
        """Factor Ĥ P^½ = Y B. power_mw: (K,).

        Column t of U gets amplitude_t = √(Σ_j p_j share_j²) over its UEs, and the row of B with the
        entries share_j √p_j / amplitude_t. A QR factorization extends those rows to span the means.
        """
        if not self.mixed:
            return Basis(np.sqrt(power_mw[self.fading]))
        ues, root = self.known[len(self.own) :], np.sqrt(power_mw)
        amplitude, rows = self._shared_rows(root, len(ues))
        only_means = self.means is not None and self.column is None
        if only_means and (factors := _by_gram(self.means * root[:, None], self.mixed)):
            return Basis(amplitude, None, *factors)
        shifts = steady = None
        if self.means is not None:
            direct, shared = self.means[ues] * root[ues, None], rows.shape[1]
            rest = np.linalg.qr(np.hstack([rows, direct]) if shared else direct)[0][:, shared:]
            shifts = direct.T @ rows if shared else None
            steady = direct.T @ rest.conj() if rest.size else None
            rows = np.hstack([rows, rest]) if shared else rest
        mixing = np.zeros((len(power_mw), self.mixed), rows.dtype)
        mixing[ues] = rows
        return Basis(amplitude, shifts, steady, mixing)

    def coordinates(self, basis: Basis, ues: Indices) -> Complexes:
        """B e_k for each of these UEs, as (d, UEs)."""
        own = (self.own[:, None] == ues).astype(np.complex128)
        return own if basis.mixing is None else np.vstack([own, basis.mixing[ues].T])

    def coefficients(self, basis: Basis, served: Indices, a: Complexes) -> Coefficients:
        """The stored form of a = B c, (d, served)."""
        unit = self.coordinates(basis, served)
        size = (unit.real**2 + unit.imag**2).sum(axis=0)
        weights = (unit.conj() * a).sum(axis=0) / np.where(size > 0, size, 1)
        if (np.abs(a - unit * weights) <= _SAME * np.abs(a)).all():
            return Coefficients(weights=weights)
        offset = None if basis.steady is None else basis.steady @ a[self.columns :]
        return Coefficients(a[: self.columns], offset)

    def per_ue(self, basis: Basis, served: Indices, given: Coefficients) -> Complexes:
        """c, (known, served): weight_k · e_k if there are weights, and otherwise `least`."""
        if given.varying is None:
            return np.asarray((self.known[:, None] == served) * given.weights)
        return self.least(basis, served, given)

    def least(self, basis: Basis, served: Indices, given: Coefficients) -> Complexes:
        """c = Bᴴ a, (known, served), the c of least norm that gives these beamformers.

        Where UEs share a column, it differs from weight_k · e_k, which gives the same beamformer.
        """
        a, own = given.varying, len(self.own)
        if a is None:
            a = self.coordinates(basis, served) * np.asarray(given.weights)
        elif basis.steady is not None and given.offset is not None:
            a = np.vstack([a, np.linalg.lstsq(basis.steady, given.offset, _RANK_CUT)[0]])
        if basis.mixing is None:
            return a
        return np.vstack([a[:own], basis.mixing[self.known[own:]].conj() @ a[own:]])

    def _shared_rows(self, root: Reals, ues: int) -> tuple[Reals, Reals]:
        """The amplitudes, (columns,), and B's rows for shared columns, transposed, (ues, shared).

        root: √p, (K,). ues: the number of known UEs that have no column of their own.
        """
        if self.column is None or self.share is None:
            return root[self.fading], np.empty((ues, 0))
        weight = self.share * root[self.fading]
        amplitude = norm = np.sqrt(np.bincount(self.column, weight**2, self.columns))
        if not amplitude.all():
            # If no UE of a column sends, its amplitude is zero, so any row of unit norm is right.
            weight[amplitude[self.column] == 0] = 1
            norm = np.sqrt(np.bincount(self.column, weight**2, self.columns))
        rows = np.zeros((ues, self.columns))
        rows[np.arange(len(weight)), self.column] = weight / norm[self.column]
        return amplitude, rows


def _by_gram(direct: Complexes, rank: int) -> tuple[Complexes, Complexes] | None:
    """`steady` and `mixing` with directᵀ = steady · mixingᵀ, at a tenth of the cost of a QR.

    direct: (K, N). One pass leaves the columns orthonormal to 1e-16 times the condition number of
    their Gram matrix, and a second pass mends that. None if even that would not do.
    """
    steady = np.eye(direct.shape[1], dtype=np.complex128)
    for _ in range(2 if rank == len(steady) else 0):
        if not np.isfinite(gram := inner_products(direct, direct)).all():
            break
        values, vectors = np.linalg.eigh(gram)
        if not values[0] > max(values[-1] / _ILL_CONDITIONED, 1e-200):
            break
        direct, steady = (
            direct @ (vectors / np.sqrt(values)),
            steady @ (vectors.conj() * np.sqrt(values)),
        )
        if values[-1] < _WELL_CONDITIONED * values[0]:
            return steady, direct
    return None


def inner_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """leftᴴ right, for tall matrices. In real arithmetic, BLAS needs no conjugated copy."""
    if not left.dtype == right.dtype == np.complex128:
        return np.asarray(left.conj().T @ right)
    parts = np.ascontiguousarray(left).view(float).T @ np.ascontiguousarray(right).view(float)
    return np.asarray(
        parts[::2, ::2] + parts[1::2, 1::2] + 1j * (parts[::2, 1::2] - parts[1::2, ::2])
    )


def spelled_out(
    model: EstimateModel,
    served: Indices,
    ue_ids: Sequence[str],
    power_mw: Reals,
    psi: Complexes,
    antennas: int,
    c: Complexes,
) -> dict[str, Any]:
    """The fields of an AP's policy in its public form. power_mw: (K,). c: (known, served)."""
    return {
        "known_ues": [ue_ids[ue] for ue in model.known.tolist()],
        "served_ues": [ue_ids[ue] for ue in served.tolist()],
        "power_mw": power_mw[model.known],
        "psi": psi * np.eye(antennas) if len(psi) == 1 else psi,
        "c": c,
    }
