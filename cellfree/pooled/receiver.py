"""The channel knowledge at one AP's antennas, or at those of several APs that pool their CSI.

Channels are divided by the noise amplitude, and powers are in mW. M counts beamformers.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from cellfree_base.arrays import Complexes, Indices, Reals, hermitian
from fronthaul.basis import Basis, EstimateModel
from service.beamforming.design import Point


class Receiver:
    """N antennas in all, with the estimates Ĥ and the error covariances of their APs.

    fading: (Kf,), the UEs whose estimate varies at some member. constant: (Kc,), the other UEs
    with an estimate, which is their column of `means`, (N, Kc). known: both, in that order.
    """

    def __init__(self, members: Mapping[int, LocalCsi]) -> None:
        """members: each AP's CSI, by the AP's position in the fleet."""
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

    def estimates(self) -> Complexes:
        """Ĥ of the fading UEs, (S, N, Kf). A member with fewer than S samples repeats its own."""
        samples = np.arange(self.samples)
        estimates = np.repeat(self._means_of(self.fading)[None], len(samples), axis=0)
        for rows, csi in zip(self.spans, self._members, strict=True):
            own = csi.estimates.take(samples, axis=0, mode="wrap")
            estimates[:, rows, np.searchsorted(self.fading, csi.fading)] = own
        return estimates

    def psi(self, point: Point) -> Complexes:
        """Ψ = σ I + Σ_j p_j C_j, (N, N). It is block diagonal, as APs' errors are independent."""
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
        """Ψ + Σ_j p_j μ_j μ_jᴴ over the constant UEs, (N, N): what no sample changes."""
        direct = self.direct(point)
        return self.psi(point) + direct @ hermitian(direct)

    def constant_power(self, outer: Complexes) -> Reals:
        """E|μ_jᴴ v|² = μ_jᴴ E[v vᴴ] μ_j, (Kc, M). outer: E[v vᴴ], (M, N, N)."""
        power: Reals = ((outer @ self.means) * self.means.conj()).sum(axis=1).real.T
        return power

    def norms(self, outer: Complexes) -> Reals:
        """E‖v_l‖² at each AP, (APs, M). outer: E[v vᴴ], (M, N, N)."""
        power = outer.diagonal(axis1=1, axis2=2).real
        return np.array([power[:, rows].sum(axis=1) for rows in self.spans])

    def unseen(self, outer: Complexes) -> Reals:
        """E[vᴴ C_j v] = tr(C_j E[v vᴴ]), (K, M), the interference through estimation errors."""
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


class ApReceiver(Receiver):
    """One AP, with the basis Ĥ P^½ = Y B of `fronthaul.basis`.

    varying: U, (S, N, columns). model: how the estimates follow from U.
    """

    def __init__(self, ap: int, csi: LocalCsi) -> None:
        super().__init__({ap: csi})
        self.model, self.varying = csi.model, csi.columns
        if csi.model.column is not None and csi.model.means is not None:
            # The pooled kernels take no shifts, so each fading UE gets a column with its mean.
            self.model = EstimateModel.plain(csi.fading, csi.model.means.T)
            self.varying = csi.estimates

    @cached_property
    def unit_basis(self) -> Basis:
        """The basis at P = I. It gives Ĥ = Y B, so its Y serves for all powers."""
        return self.model.basis(np.ones(self.ues))

    def unit_rows(self, ues: Indices) -> Complexes:
        """B of the unit basis, (d, len(ues))."""
        return self.model.coordinates(self.unit_basis, ues)

    def steady(self, basis: Basis) -> Complexes:
        """The columns of Y that are the same in every sample, (N, d − columns)."""
        if basis.steady is None:
            return np.empty((self.antennas, 0), np.complex128)
        return np.ascontiguousarray(basis.steady)

    def columns(self, basis: Basis, step: int = 1) -> Complexes:
        """Y = [U·diag(amplitude), steady] for every `step`-th sample, (samples, N, d)."""
        varying, steady = self.varying[::step] * basis.amplitude, self.steady(basis)
        return np.concatenate([varying, np.broadcast_to(steady, (len(varying), *steady.shape))], 2)
