"""The local MMSE stage V_l = (Ĥ P Ĥᴴ + Ψ)⁻¹ Ĥ P^½: its statistics, and applying it."""

import functools

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse import kernel
from ap_agent.mmse.blocks import DOUBLE
from fronthaul import messages
from fronthaul.arrays import Complexes, Indices, Reals, hermitian
from fronthaul.errors import InvalidInput, NumericalError
from fronthaul.messages import ApBeamformer, ApMoments, ApPowers, ApProfile, ApStatistics

# With more than this many constant columns per antenna, a basis of them is the shorter report.
_COMPACT_FROM = 2


class LocalStage:
    """One AP's samples in the kernel's layout. Constant columns are handled only once."""

    def __init__(
        self, ap: int, csi: LocalCsi, served: Indices, samples_of: "LocalStage | None" = None
    ) -> None:
        self._ap, self._served = ap, served
        self._packed: kernel.Packed = (
            samples_of._packed if samples_of else kernel.pack(csi.estimates)
        )
        self._means, self._matrix_cov = csi.means, csi.matrix_cov
        self._known = csi.known
        tracked = np.concatenate([self._known, np.setdiff1d(csi.matrix_ues, self._known)])
        order = np.argsort(tracked)
        self._matrix_rows = order[np.searchsorted(tracked, csi.matrix_ues, sorter=order)]
        self._eye = np.eye(len(csi.means), dtype=np.complex128)
        self.profile = ApProfile(
            ap=ap,
            tracked=tracked,
            known=len(self._known),
            fading=len(csi.fading),
            has_matrices=len(csi.matrix_ues) > 0,
            scalar_cov=csi.scalar_cov,
            samples=self._packed.samples,
        )

    def statistics(self, powers: ApPowers, spread: bool = False) -> ApStatistics:
        """Π_l = E[P^½ Ĥᴴ V_l]. `spread` needs fading columns and scalar covariances only."""
        psi, amplitude, direct, steady = self._at(powers)
        if spread and (direct.size or self.profile.has_matrices):
            raise InvalidInput(f"AP {self._ap}: the spread needs zero means and scalar covariances")
        basis = None
        if direct.shape[1] > _COMPACT_FROM * len(direct):
            rows, factor = np.linalg.qr(hermitian(self._finite(direct)))
            basis, direct = hermitian(rows), hermitian(factor)
        # N probes stand in for the constant columns. These are scaled like them, so going back to
        # them amplifies no rounding.
        probes = self._cholesky(steady) if direct.size else direct
        packed = self._packed
        pi, square = kernel.whitened_gram(
            packed.data, packed.samples, amplitude, steady, probes, kernel.NO_SHIFTS, DOUBLE
        )
        if direct.size:
            back = np.linalg.solve(probes, direct)
            pi = np.hstack([pi[:, : packed.columns], pi[:, packed.columns :] @ back])
            pi = np.vstack([pi[: packed.columns], hermitian(back) @ pi[packed.columns :]])
        upper = _upper_triangle(len(pi))
        entries = self._finite(pi.take(upper))
        if not spread:
            return ApStatistics(ap=self._ap, pi=entries, psi=psi, basis=basis)
        # Vᴴ (Ĥ P Ĥᴴ + ψ I) V equals one sample's Π, which gives ‖V e_k‖² without forming V.
        noise = (pi.diagonal().real - square.sum(axis=0)) / psi[0, 0].real
        variance = square.take(upper) - np.abs(entries) ** 2
        return ApStatistics(
            ap=self._ap,
            pi=entries,
            psi=psi,
            spread=np.maximum(variance, 0),
            noise=np.maximum(noise, 0),
        )

    def moments(self, beamformer: ApBeamformer, stage: messages.StageKind) -> ApMoments:
        """The mean and variance of h_jᴴ v_k, and E‖v_k‖², for every served UE k."""
        psi, amplitude, direct, steady = self._at(beamformer)
        c = self._known[:, None] == self._served if beamformer.c is None else beamformer.c
        if c.shape != (len(self._known), len(self._served)) or not np.isfinite(c).all():
            raise InvalidInput(f"AP {self._ap}: c must be finite, with a row per known UE")
        packed, c = self._packed, np.array(c, np.complex128, order="C")
        fading, known = packed.columns, len(self._known)
        mean, square, centre, noise, outer, _ = kernel.beamformer_moments(
            packed.data,
            packed.samples,
            amplitude,
            steady,
            c[:fading],
            direct @ c[fading:],
            stage == "mmse",
            self.profile.has_matrices or known > fading,
            kernel.NO_SHIFTS,
        )
        variance = np.zeros((len(self.profile.tracked), len(self._served)))
        variance[:fading] = square - np.abs(mean) ** 2
        if known > fading:
            steady_mean = hermitian(self._means) @ centre
            power = ((outer @ self._means) * self._means.conj()).sum(axis=1).real.T
            variance[fading:known] = power - np.abs(steady_mean) ** 2
            mean = np.vstack([mean, steady_mean])
        if self.profile.has_matrices:
            traces = np.tensordot(self._matrix_cov, outer, axes=([1, 2], [2, 1]))
            variance[self._matrix_rows] += traces.real
        return ApMoments(
            ap=self._ap,
            mean=mean,
            variance=np.maximum(self._finite(variance), 0),
            noise=self._finite(noise),
            psi=psi,
        )

    def beamformers(
        self, beamformer: ApBeamformer, stage: messages.StageKind, csi: LocalCsi
    ) -> Complexes:
        """v = V_l c for each sample of `csi` and each column of c, as (samples, N, columns)."""
        _, amplitude, direct, steady = self._at(beamformer)
        c, fading = beamformer.c, self._packed.columns
        if c is None or len(c) != len(self._known) or not np.isfinite(c).all():
            raise InvalidInput(f"AP {self._ap}: c must be finite, with a row per known UE")
        scaled = csi.estimates * amplitude
        matched = scaled @ c[:fading] + direct @ c[fading:]
        if stage == "mf":
            return self._finite(matched)
        try:
            return self._finite(np.linalg.solve(scaled @ hermitian(scaled) + steady, matched))
        except np.linalg.LinAlgError:
            raise self._beyond_precision() from None

    def _at(self, powers: ApPowers) -> tuple[Complexes, Reals, Complexes, Complexes]:
        """Ψ (1 × 1 if scalar), the fading UEs' P^½, the constant columns M P^½, and Ψ + M P Mᴴ."""
        power = powers.power_mw
        if power.shape != self.profile.tracked.shape or not power.min(initial=0) >= 0:
            raise InvalidInput(f"AP {self._ap}: expected one power, at least 0, per tracked UE")
        steady = powers.background * self._eye
        psi = steady[:1, :1]
        if self.profile.has_matrices:
            psi = steady = steady + np.tensordot(power[self._matrix_rows], self._matrix_cov, 1)
        amplitude, fading = np.sqrt(power), self._packed.columns
        direct = np.ascontiguousarray(self._means * amplitude[fading : len(self._known)])
        if direct.size:
            steady = steady + direct @ hermitian(direct)
        return psi, amplitude[:fading], direct, steady

    def _cholesky(self, matrix: Complexes) -> Complexes:
        try:
            return np.linalg.cholesky(matrix).astype(np.complex128, order="C")
        except np.linalg.LinAlgError:
            raise self._beyond_precision() from None

    def _finite(self, values: np.ndarray) -> np.ndarray:
        if not np.isfinite(values).all():
            raise self._beyond_precision()
        return values

    def _beyond_precision(self) -> NumericalError:
        return NumericalError(
            f"AP {self._ap}: the SNR is beyond double precision. Check the channels' units, or "
            "lower the power budget"
        )


@functools.lru_cache(maxsize=128)
def _upper_triangle(size: int) -> Indices:
    return np.flatnonzero(np.triu(np.ones((size, size), bool)))
