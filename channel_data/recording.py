"""Channel data that an AP owns: read from its file, or uploaded straight to it."""

import hashlib
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from cellfree_base import limits
from cellfree_base.arrays import Complex3, Complexes, Flag1, Real1, Reals, hermitian
from fronthaul.messages import Announcement, Message, Name, NamesOrNumbers, RawSamples, Remarks

RecordingModel = Literal["samples-and-gain", "samples", "estimates", "covariance"]

# Single-precision files carry rounding of about 1e-7 times the largest entry, per entry.
_COVARIANCE_ROUNDING = 1e-5

_Doubles = Annotated[RawSamples, AfterValidator(lambda array: np.asarray(array, np.complex128))]


class Recording(Message):
    """One AP's channels to K UEs, divided by the noise amplitude.

    The arrays that are given select the CSI model:

    | Given                  | A served UE         | Any other UE                  |
    |------------------------|---------------------|-------------------------------|
    | `samples`, `gain`      | known exactly       | zero mean, covariance gain·I  |
    | `samples`              | known exactly       | sample mean and covariance    |
    | `samples`, `error_cov` | estimate and error  | the same                      |
    | `covariance`           | drawn from it       | zero mean and that covariance |

    samples: (S, N, K). gain: (K,), linear. error_cov, covariance: (K, N, N).
    serving: (K,), the UEs that the data's own clusters give to this AP.
    warnings, assumptions: those of an agent's own file, for the service to put in its results.
    """

    name: Name
    ue_ids: NamesOrNumbers
    samples: _Doubles | None = None
    gain: Real1 | None = None
    error_cov: Complex3 | None = None
    covariance: Complex3 | None = None
    serving: Flag1 | None = None
    warnings: Remarks = Field(default_factory=list)
    assumptions: Remarks = Field(default_factory=list)

    @property
    def csi_model(self) -> RecordingModel:
        if self.samples is None:
            return "covariance"
        if self.error_cov is not None:
            return "estimates"
        return "samples" if self.gain is None else "samples-and-gain"

    @property
    def antennas(self) -> int:
        array = self.covariance if self.samples is None else self.samples
        assert array is not None
        return int(array.shape[1])

    def long_term_gain(self) -> Reals:
        """(K,) mean channel power per antenna, which ranks this AP in each UE's cluster."""
        if self.gain is not None:
            return self.gain
        gain = np.zeros(len(self.ue_ids))
        if self.samples is not None:
            gain += (self.samples.real**2 + self.samples.imag**2).mean(axis=(0, 1))
        for covariance in (self.error_cov, self.covariance):
            if covariance is not None:
                gain += np.einsum("kaa->k", covariance).real / self.antennas
        return np.maximum(gain, 0)

    def announcement(self) -> Announcement:
        """What the service may know of this recording."""
        digest = hashlib.sha256(repr((self.ue_ids, self.csi_model)).encode())
        for array in (self.samples, self.gain, self.error_cov, self.covariance):
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
        return Announcement(
            name=self.name,
            ue_ids=self.ue_ids,
            gain=self.long_term_gain(),
            serving=self.serving,
            antennas=self.antennas,
            samples=0 if self.samples is None else len(self.samples),
            csi_model=self.csi_model,
            digest=digest.hexdigest()[:32],
            warnings=self.warnings,
            assumptions=self.assumptions,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        where, ues = f"AP {self.name}", len(self.ue_ids)
        if (self.samples is None) == (self.covariance is None):
            raise ValueError(f"{where}: give either samples or a covariance to draw from")
        if self.samples is None and self.error_cov is not None:
            raise ValueError(f"{where}: error_cov needs the estimates that it belongs to")
        if not 0 < ues <= limits.MAX_UES or len(set(self.ue_ids)) < ues:
            raise ValueError(f"{where}: there must be 1 to {limits.MAX_UES} UEs, with distinct ids")
        if not 0 < self.antennas <= limits.MAX_ANTENNAS:
            raise ValueError(f"{where}: there must be 1 to {limits.MAX_ANTENNAS} antennas")
        count = 1 if self.samples is None else len(self.samples)
        if not 0 < count <= limits.MAX_SAMPLES:
            raise ValueError(f"{where}: there must be 1 to {limits.MAX_SAMPLES} samples")
        square = (ues, self.antennas, self.antennas)
        self._check_array("samples", (count, self.antennas, ues), ue_axis=2)
        for field in ("gain", "serving"):
            self._check_array(field, (ues,), ue_axis=0)
        for field in ("error_cov", "covariance"):
            self._check_array(field, square, ue_axis=0)
            if (matrices := getattr(self, field)) is not None:
                self._check_covariance(field, matrices)
        if self.gain is not None:
            self._refuse(self.gain < 0, "gain is negative, but it must be linear, not dB")
        return self

    def _check_array(self, field: str, shape: tuple[int, ...], ue_axis: int) -> None:
        array = getattr(self, field)
        if array is None:
            return
        if array.shape != shape:
            raise ValueError(f"AP {self.name}: {field} has shape {array.shape}, not {shape}")
        others = tuple(axis for axis in range(array.ndim) if axis != ue_axis)
        self._refuse(~np.isfinite(array).all(axis=others), f"{field} holds NaN or infinity")
        most = limits.MAX_GAIN**0.5 if field == "samples" else limits.MAX_GAIN
        self._refuse(
            np.abs(array).max(axis=others) > most,
            f"{field} is more than 200 dB above the noise. Check the units",
        )

    def _check_covariance(self, field: str, matrices: Complexes) -> None:
        rounding = _COVARIANCE_ROUNDING * np.abs(matrices).max(axis=(1, 2))
        skew = np.abs(matrices - hermitian(matrices)).max(axis=(1, 2))
        self._refuse(skew > rounding, f"{field} is not Hermitian")
        lowest = np.linalg.eigvalsh(matrices)[:, 0]
        self._refuse(lowest < -rounding * self.antennas, f"{field} is not positive semidefinite")

    def _refuse(self, faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            raise ValueError(f"AP {self.name}, UE {self.ue_ids[int(faulty.argmax())]}: {cause}")
