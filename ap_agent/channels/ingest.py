"""What a radio appends to its window, and the checks that need no window."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from cellfree_base import limits
from cellfree_base.arrays import Complexes, Real1, Reals
from cellfree_base.errors import InvalidInput
from fronthaul import messages as wire

NoisePower = Annotated[float, Field(ge=1e-100, le=1e100)]


class MoreSamples(wire.Message):
    """More samples (S, N, K) for the AP `name`, of which each UE keeps its last `window`.

    name: by default the agent's --ap-name.
    first_sample: the number of the first. By default they follow those that came before.
    ue_ids: the K UEs. By default those of the last append, or 0, 1, 2 and so on for the first.
    gain: (K,), the long-term gains. By default they are the window's mean powers.
    noise_power: in the samples' units, squared. At first 1.
    error_var: the variance of an estimate's error. unheard_gain: that of a UE with no column.
        Both are over the noise. These three hold until they are given again.
    """

    name: wire.Name | None = None
    samples: wire.RawSamples
    window: wire.Samples
    first_sample: Annotated[int, Field(ge=0, lt=2**62)] | None = None
    ue_ids: wire.UeIds | None = None
    gain: Real1 | None = None
    noise_power: NoisePower | None = None
    error_var: wire.Gain | None = None
    unheard_gain: wire.Gain | None = None


def by_ue(
    name: str, samples: Complexes, ue_ids: Sequence[str], noise_power: float
) -> tuple[Complexes, Reals]:
    """Checked samples over the noise amplitude, (K, S, N), and their mean powers, (K, S)."""
    count, antennas, ues = samples.shape
    if not 0 < antennas <= limits.MAX_ANTENNAS:
        raise InvalidInput(f"AP {name}: there must be 1 to {limits.MAX_ANTENNAS} antennas")
    if not 0 < count <= limits.MAX_SAMPLES:
        raise InvalidInput(f"AP {name}: there must be 1 to {limits.MAX_SAMPLES} samples")
    if ues != len(ue_ids):
        raise InvalidInput(
            f"AP {name}: samples has shape {samples.shape}, but there are {len(ue_ids)} ue_ids. "
            "Send (samples, antennas, UEs)"
        )
    columns = np.array(samples.transpose(2, 0, 1), np.complex128, order="C")
    parts = columns.view(np.float64)
    with np.errstate(all="ignore"):
        parts /= np.sqrt(noise_power)
        power: Reals = np.einsum("ksn,ksn->ks", parts, parts) / antennas
    if not power.max(initial=0) <= limits.MAX_GAIN:
        _refuse(
            name, ue_ids, ~np.isfinite(samples).all(axis=(0, 1)), "samples holds NaN or infinity"
        )
        too_strong = (power > limits.MAX_GAIN).any(axis=1)
        _refuse(name, ue_ids, too_strong, f"samples {_TOO_STRONG}")
    return columns, power


def gains_by_ue(name: str, gain: Reals | None, ue_ids: Sequence[str]) -> dict[str, float] | None:
    if gain is None:
        return None
    if gain.shape != (len(ue_ids),):
        raise InvalidInput(f"AP {name}: gain has shape {gain.shape}, not {(len(ue_ids),)}")
    _refuse(name, ue_ids, ~np.isfinite(gain), "gain holds NaN or infinity")
    _refuse(name, ue_ids, gain < 0, "gain is negative, but it must be linear, not dB")
    _refuse(name, ue_ids, gain > limits.MAX_GAIN, f"gain {_TOO_STRONG}")
    return dict(zip(ue_ids, gain.tolist(), strict=True))


_TOO_STRONG = "is more than 200 dB above the noise. Check the units"


def _refuse(name: str, ue_ids: Sequence[str], faulty: np.ndarray | np.bool_, cause: str) -> None:
    if faulty.any():
        ue = ue_ids[int(faulty.argmax())]
        raise InvalidInput(f"AP {name}, UE {ue}: {cause}. Nothing was appended")
