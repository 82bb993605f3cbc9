"""The antennas of one AP, or of several whose CSI is pooled, with all that is known at them."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from cellfree_base.arrays import Complexes, Indices, Reals, hermitian
from service.beamforming.design import Point


class Receiver:
    """Ĥ = Y B over the `known` UEs. Y, (N, d), is the `varying` columns and then `steady`.

    A varying column is one fading UE's estimate, or a pilot's signal, of which the estimates of its
    UEs are real multiples. N antennas see at most N directions of the constant estimates, so
    `steady` has at most N columns. Errors are independent between APs, so Ψ is block diagonal.
    """

    def __init__(self, members: Mapping[int, LocalCsi]) -> None:
        """members: by the AP's place in the fleet."""
        self.aps, self._members = list(members), list(members.values())
        ends: list[int] = np.cumsum([csi.antennas for csi in self._members]).tolist()
        self.spans = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        self.antennas, self.ues = ends[-1], len(self._members[0].scalar_cov)
        self.samples = max(len(csi.columns) for csi in self._members)
        self.fading: Indices = np.unique(np.concatenate([csi.fading for csi in self._members]))
        constant = np.concatenate([csi.constant for csi in self._members])
        self.constant: Indices = np.setdiff1d(constant, self.fading)
        self.known: Indices = np.concatenate([self.fading, self.constant])
        self.means = self._means_of(self.constant)
        model = self._members[0].model
        self._by_pilot = len(members) == 1 and model.column is not None and model.means is None

    def estimates(self, samples: Indices | None = None) -> Complexes:
        """(S, N, Kf). Sample s is one joint realization. A member with fewer repeats its own."""
        samples = np.arange(self.samples) if samples is None else samples
        estimates = np.repeat(self._means_of(self.fading)[None], len(samples), axis=0)
        for rows, csi in zip(self.spans, self._members, strict=True):
            own = csi.estimates.take(samples, axis=0, mode="wrap")
            estimates[:, rows, np.searchsorted(self.fading, csi.fading)] = own
        return estimates

    def varying(self, samples: Indices | None = None) -> Complexes:
        """(S, N, columns), whose product with `shares` is the fading estimates."""
        if not self._by_pilot:
            return self.estimates(samples)
        columns = self._members[0].columns
        return columns if samples is None else columns[samples]

    @cached_property
    def shares(self) -> Reals:
        """(columns, Kf), with one entry per UE."""
        if not self._by_pilot:
            return np.eye(len(self.fading))
        model = self._members[0].model
        shares = np.zeros((model.columns, len(self.fading)))
        shares[model.column, np.searchsorted(self.fading, model.fading)] = model.share
        return shares

    def amplitude(self, point: Point) -> Reals:
        """What scales each varying column in Ĥ P Ĥᴴ."""
        amplitude: Reals = np.sqrt(self.shares**2 @ point.power_mw[self.fading])
        return amplitude

    def columns(self, samples: Indices | None = None) -> Complexes:
        """Y, (S, N, d)."""
        varying = self.varying(samples)
        steady = np.broadcast_to(self.steady, (len(varying), *self.steady.shape))
        return np.concatenate([varying, steady], axis=2)

    @property
    def steady(self) -> Complexes:
        return self._directions[0]

    @property
    def width(self) -> int:
        """d."""
        return len(self.shares) + min(len(self.constant), self.antennas)

    def basis(self, ues: Indices) -> Complexes:
        """B, (d, len(ues)), over sorted UEs that include the known ones."""
        basis, varying = np.zeros((self.width, len(ues)), np.complex128), len(self.shares)
        basis[:varying, np.searchsorted(ues, self.fading)] = self.shares
        basis[varying:, np.searchsorted(ues, self.constant)] = self._directions[1]
        return basis

    def psi(self, point: Point) -> Complexes:
        """Ψ = σ I + Σ_j p_j C_j, AP by AP."""
        power, psi = point.power_mw, np.zeros((self.antennas, self.antennas), np.complex128)
        for ap, rows, csi in zip(self.aps, self.spans, self._members, strict=True):
            level = (1.0 if point.noise is None else point.noise[ap]) + csi.scalar_cov @ power
            psi[rows, rows] = level * np.eye(csi.antennas)
            if len(csi.matrix_ues):
                psi[rows, rows] += np.tensordot(power[csi.matrix_ues], csi.matrix_cov, 1)
        return psi

    def direct(self, point: Point) -> Complexes:
        """The constant columns of Ĥ P^½, (N, Kc)."""
        direct: Complexes = self.means * np.sqrt(point.power_mw[self.constant])
        return direct

    def loaded_psi(self, point: Point) -> Complexes:
        """Ψ and the constant columns' part of Ĥ P Ĥᴴ: all that no realization changes."""
        direct = self.direct(point)
        return self.psi(point) + direct @ hermitian(direct)

    def constant_power(self, outer: Complexes) -> Reals:
        """E|ĥ_jᴴ v|² of the constant UEs, (Kc, M), from E[v vᴴ], (M, N, N)."""
        power: Reals = ((outer @ self.means) * self.means.conj()).sum(axis=1).real.T
        return power

    def norms(self, outer: Complexes) -> Reals:
        """E‖v‖² at each AP, (APs, M)."""
        power = outer.diagonal(axis1=1, axis2=2).real
        return np.array([power[:, rows].sum(axis=1) for rows in self.spans])

    def unseen(self, outer: Complexes) -> Reals:
        """E[vᴴ C_j v], (K, M): what comes through the channels' unknown parts."""
        total = np.zeros((self.ues, len(outer)))
        for rows, csi, norm in zip(self.spans, self._members, self.norms(outer), strict=True):
            total += csi.scalar_cov[:, None] * norm
            if len(csi.matrix_ues):
                traces = np.tensordot(csi.matrix_cov, outer[:, rows, rows], axes=([1, 2], [2, 1]))
                total[csi.matrix_ues] += traces.real
        return total

    def _means_of(self, ues: Indices) -> Complexes:
        means = np.zeros((self.antennas, self.ues), np.complex128)
        for rows, csi in zip(self.spans, self._members, strict=True):
            means[rows, csi.constant] = csi.means
        return np.ascontiguousarray(means[:, ues])

    @cached_property
    def _directions(self) -> tuple[Complexes, Complexes]:
        if len(self.constant) <= self.antennas:
            return self.means, np.eye(len(self.constant), dtype=np.complex128)
        left, values, right = np.linalg.svd(self.means, full_matrices=False)
        return np.ascontiguousarray(left * values), right
