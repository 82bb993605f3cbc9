"""The local MMSE stage, in the AP's basis: its statistics, and the beamformers that it gives."""

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse import kernel
from cellfree_base import covariances
from cellfree_base.arrays import Complexes, Reals, hermitian
from cellfree_base.compiled import compiled
from cellfree_base.errors import Conflict, InvalidInput, NumericalError
from fronthaul.messages import (
    ApBeamformer,
    ApMoments,
    ApPowers,
    ApProfile,
    ApStatistics,
    StageKind,
)

# An entry of c below this fraction of its column's largest is zero but for rounding.
_ROUNDING = 1e-9


class LocalStage:
    """One AP's samples, copied from (S, N, columns) to the layout of `kernel.Packed`.

    Its work depends on the size d of the AP's basis, and not on the size of the network.
    """

    def __init__(self, ap: int, csi: LocalCsi, samples_of: "LocalStage | None" = None) -> None:
        self._ap, self.model, self._random_phases = ap, csi.model, csi.random_phases
        self._packed: kernel.Packed = samples_of._packed if samples_of else kernel.pack(csi.columns)
        self._eye = np.eye(csi.antennas, dtype=np.complex128)
        self._nothing = np.empty((csi.antennas, 0), np.complex128)
        self.profile = ApProfile(
            ap=ap,
            antennas=csi.antennas,
            samples=self._packed.samples,
            fading=csi.model.fading,
            column=csi.model.column,
            share=csi.model.share,
            means=csi.model.means,
            covariance=csi.covariance,
        )

    def statistics(
        self, powers: ApPowers, spread: bool = False, most: int | None = None
    ) -> ApStatistics:
        """On the first `most` samples, or all. `spread` needs zero means and scalar covariances."""
        amplitude, shifts, steady, base = self._at(powers)
        if spread and not self.profile.has_spread:
            raise InvalidInput(f"AP {self._ap}: the spread needs zero means and scalar covariances")
        pi, square = kernel.whitened_gram(
            self._packed.data, self._samples(most), amplitude, base, steady, shifts
        )
        if self._random_phases:
            pi = np.diag(np.diag(pi))
        entries = np.empty(len(pi) * (len(pi) + 1) // 2, np.complex128)
        variance, noise = np.empty(len(entries)), np.empty(len(pi))
        if not _list_triangle(pi, square, base[0, 0].real, entries, variance, noise):
            raise self._beyond_precision()
        if not spread:
            return ApStatistics(ap=self._ap, pi=entries)
        return ApStatistics(ap=self._ap, pi=entries, spread=variance, noise=noise)

    def moments(
        self, beamformer: ApBeamformer, stage: StageKind, most: int | None = None
    ) -> ApMoments:
        amplitude, shifts, steady, base = self._at(beamformer)
        varying, offset = self._coefficients(beamformer, steady)
        length = self.profile.outer_length
        mean, square, centre, noise, second, third = kernel.beamformer_moments(
            self._packed.data,
            self._samples(most),
            amplitude,
            base,
            varying,
            offset,
            stage == "mmse",
            length > 0,
            shifts,
        )
        if self._random_phases:
            # uᴴ v has a mean only through the part of v that is matched to this same column u.
            size = np.abs(varying)
            mean = np.where(size > _ROUNDING * size.max(axis=0, initial=0), mean, 0)
        outer = covariances.trace_weights(covariances.as_rows(second), len(base), length or 1)
        has_means, cross = self.model.means is not None, None
        if has_means and self.model.column is not None:
            cross = self._finite(third - centre.T[:, None] * hermitian(mean)[:, :, None])
        return ApMoments(
            ap=self._ap,
            mean=mean,
            variance=np.maximum(self._finite(square - np.abs(mean) ** 2), 0),
            noise=self._finite(noise),
            outer=outer if length else None,
            centre=centre.T if has_means else None,
            cross=cross,
        )

    def beamformers(self, beamformer: ApBeamformer, stage: StageKind, csi: LocalCsi) -> Complexes:
        """v for each sample of `csi` and each column of c, as (samples, N, columns)."""
        amplitude, shifts, steady, base = self._at(beamformer)
        varying, offset = self._coefficients(beamformer, steady)
        scaled = csi.columns * amplitude + (shifts if shifts.size else 0)
        matched = scaled @ varying + offset
        if stage == "mf":
            return self._finite(matched)
        try:
            return self._finite(np.linalg.solve(scaled @ hermitian(scaled) + base, matched))
        except np.linalg.LinAlgError:
            raise self._beyond_precision() from None

    def _samples(self, most: int | None) -> int:
        if not self._packed.samples:
            raise Conflict(f"AP {self._ap} was assigned no training samples")
        return min(self._packed.samples, most or self._packed.samples)

    def _at(self, powers: ApPowers) -> tuple[Reals, Complexes, Complexes, Complexes]:
        """Y's amplitudes, shifts and steady columns, and all of Y Yᴴ + Ψ that is constant.

        They are copies, since the kernel checks no bounds and is compiled for writable arrays.
        """
        model, antennas, psi = self.model, len(self._eye), powers.psi
        shifts, steady = (
            self._nothing if part is None else part.copy()
            for part in (powers.shifts, powers.steady)
        )
        shifted = model.means is not None and model.column is not None
        if not (
            powers.amplitude.shape == (model.columns,)
            and shifts.shape == (antennas, model.columns * shifted)
            and steady.shape == (antennas, model.size - model.columns)
            and psi.shape in ((1, 1), (antennas, antennas))
            and powers.amplitude.min(initial=0) >= 0
            and psi[0, 0].real > 0
        ):
            raise InvalidInput(f"AP {self._ap}: the powers do not fit its basis, or are negative")
        base = psi * self._eye if len(psi) == 1 else psi.copy()
        if steady.size:
            base += steady @ hermitian(steady)
        return powers.amplitude.copy(), shifts, steady, base

    def _coefficients(
        self, beamformer: ApBeamformer, steady: Complexes
    ) -> tuple[Complexes, Complexes]:
        """c's rows for the varying columns, and what the steady ones add to Y c."""
        c, columns = beamformer.c, self.model.columns
        if len(c) != self.model.size or not np.isfinite(c).all():
            raise InvalidInput(f"AP {self._ap}: c must be finite, with {self.model.size} rows")
        return c[:columns].copy(), steady @ c[columns:]

    def _finite(self, values: np.ndarray) -> np.ndarray:
        if not np.isfinite(values).all():
            raise self._beyond_precision()
        return values

    def _beyond_precision(self) -> NumericalError:
        return NumericalError(
            f"AP {self._ap}: the SNR is beyond double precision. Check the channels' units, or "
            "lower the power budget"
        )


@compiled
def _list_triangle(
    pi: Complexes, square: Reals, psi: float, entries: Complexes, variance: Reals, noise: Reals
) -> bool:
    """Π̃'s upper triangle with its spread, and whether that is finite."""
    at, total = 0, 0.0
    for i in range(len(pi)):
        # With V = (Y Yᴴ + ψ I)⁻¹ Y, one sample's Π̃ equals Vᴴ (Y Yᴴ + ψ I) V, which gives V's norms.
        rest = pi[i, i].real
        for j in range(len(pi)):
            rest -= square[i, j]
        noise[i] = max(rest / psi, 0.0)
        for j in range(i, len(pi)):
            entries[at] = entry = pi[i, j]
            size = entry.real * entry.real + entry.imag * entry.imag
            variance[at], total = max(square[i, j] - size, 0.0), total + size
            at += 1
    return total < np.inf
