"""A sliding window of an AP's latest samples, and how far its gains have drifted."""

import hashlib
import secrets
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from cellfree_base import limits
from cellfree_base.arrays import Complex3, Indices, Real1, Reals
from cellfree_base.errors import Conflict, InvalidInput
from cellfree_base.validation import validated
from channel_data.recording import Recording
from fronthaul import messages as wire

# A gain is a mean over the window, and has a sampling error. Among thousands of links that are
# tested again and again, fewer standard errors than these would be exceeded by chance.
_STANDARD_ERRORS = 5
# Stands in for a gain of zero, so that a link that appears or vanishes has drifted.
_SILENCE = 1e-30


class MoreSamples(wire.Message):
    """More samples (S, N, K) for the recording `name`, of which the last `window` are kept.

    first_sample: the number of the first. By default they follow those that came before.
    ue_ids: the K UEs. By default those of the recording, or 0, 1, 2 and so on for a new one.
    gain: (K,), the long-term gains. By default they are the window's mean powers.
    """

    name: wire.Name
    samples: Complex3
    window: wire.Samples
    first_sample: Annotated[int, Field(ge=0, lt=2**62)] | None = None
    ue_ids: list[wire.Name] | None = None
    gain: Real1 | None = None


class Reference(NamedTuple):
    """The gains that a decision was made on, from this many samples, and the drift that matters."""

    gain: Reals
    samples: int
    drift_db: float


@dataclass(frozen=True)
class Window:
    """Never changed, so whoever holds one has a snapshot.

    numbers: (S,), rising. gain_is_given: the gains came with the samples, and are not their means.
    """

    recording: Recording
    numbers: Indices
    size: int
    gain_is_given: bool = False
    digest: str = field(default_factory=lambda: secrets.token_hex(16))

    @classmethod
    def of(cls, recording: Recording) -> "Window":
        if recording.samples is None:
            raise InvalidInput(
                f"AP {recording.name} draws its channels from covariances, so it has no samples "
                "to append to. Upload samples with /v1/csi"
            )
        count = len(recording.samples)
        return cls(recording, np.arange(count), count, recording.gain is not None)

    @classmethod
    def starting_with(cls, more: MoreSamples) -> "Window":
        ue_ids = more.ue_ids or [str(ue) for ue in range(more.samples.shape[2])]
        recording = _checked(more, ue_ids)
        numbers = (more.first_sample or 0) + np.arange(len(more.samples))
        return cls._last(more, recording, numbers)

    def extended(self, more: MoreSamples) -> "Window":
        """Samples that the window has already, under the same numbers, change nothing."""
        recording, held = self.recording, self.recording.samples
        assert held is not None
        if more.samples.shape[1:] != held.shape[1:] or more.ue_ids not in (None, recording.ue_ids):
            raise InvalidInput(
                f"AP {more.name} has {held.shape[1]} antennas and {held.shape[2]} UEs, and these "
                f"samples have the shape {more.samples.shape} or other ue_ids. Send (samples, "
                "antennas, UEs) for the same UEs, or start again with /v1/csi"
            )
        _checked(more, recording.ue_ids)
        following = int(self.numbers[-1]) + 1
        first = following if more.first_sample is None else more.first_sample
        numbers = first + np.arange(len(more.samples))
        if first < following:
            return self._repeated(more, numbers)
        samples = np.concatenate([held, more.samples])
        joined = recording.model_copy(update={"samples": samples})
        return self._last(more, joined, np.concatenate([self.numbers, numbers]))

    @cached_property
    def announcement(self) -> wire.Announcement:
        return wire.Announcement(
            name=self.recording.name,
            ue_ids=self.recording.ue_ids,
            gain=self.recording.long_term_gain(),
            serving=self.recording.serving,
            antennas=self.recording.antennas,
            samples=len(self.numbers),
            csi_model=self.recording.csi_model,
            digest=self.digest,
            numbering=self._numbering(),
        )

    def has_drifted(self, reference: Reference) -> bool:
        """Whether a gain has moved by `drift_db`, and by more than sampling error explains."""
        now, then = (np.maximum(g, _SILENCE) for g in (self.announcement.gain, reference.gain))
        error = self._spread * np.sqrt(1 / len(self.numbers) + 1 / reference.samples)
        least = np.maximum(reference.drift_db * np.log(10) / 10, _STANDARD_ERRORS * error)
        return bool((np.abs(np.log(now / then)) >= least).any())

    @cached_property
    def _spread(self) -> Reals:
        """(K,), the standard deviation of one sample's power, over the gain."""
        samples, gain = self.recording.samples, self.announcement.gain
        assert samples is not None
        if self.gain_is_given:
            return np.zeros(len(gain))
        power = (samples.real**2 + samples.imag**2).mean(axis=1)
        spread: Reals = power.std(axis=0) / np.maximum(gain, _SILENCE)
        return spread

    def _numbering(self) -> str:
        """Equal for two windows exactly if their numbers are, and short however many they are."""
        first, last = int(self.numbers[0]), int(self.numbers[-1])
        if last - first >= len(self.numbers):
            gaps = hashlib.blake2b(self.numbers.astype("<i8").tobytes(), digest_size=6)
            return f"{first} to {last} with gaps {gaps.hexdigest()}"
        return wire.numbered(first, len(self.numbers))

    def _repeated(self, more: MoreSamples, numbers: Indices) -> "Window":
        assert self.recording.samples is not None
        _, own, theirs = np.intersect1d(self.numbers, numbers, return_indices=True)
        whole = len(own) == min(len(numbers), len(self.numbers)) and numbers[-1] <= self.numbers[-1]
        if whole and np.array_equal(self.recording.samples[own], more.samples[theirs]):
            return self
        raise Conflict(
            f"AP {more.name} has samples up to number {self.numbers[-1]}, and these start at "
            f"{numbers[0]}. Numbers must rise. To count anew, start again with /v1/csi"
        )

    @classmethod
    def _last(cls, more: MoreSamples, recording: Recording, numbers: Indices) -> "Window":
        assert recording.samples is not None
        kept = recording.samples[-more.window :]
        if kept.size > limits.MAX_AP_ENTRIES:
            raise InvalidInput(
                f"AP {more.name}: this window would hold {kept.size} channel entries, and the "
                f"limit is {limits.MAX_AP_ENTRIES}. Use a smaller window"
            )
        gain = more.gain
        if gain is None and recording.gain is not None:
            # Gains that came with older samples would hide all drift.
            gain = (kept.real**2 + kept.imag**2).mean(axis=(0, 1))
        recording = recording.model_copy(update={"samples": kept, "gain": gain})
        return cls(recording, numbers[-more.window :], more.window, more.gain is not None)


def _checked(more: MoreSamples, ue_ids: list[str]) -> Recording:
    fields = {"name": more.name, "ue_ids": ue_ids, "samples": more.samples, "gain": more.gain}
    return validated(Recording, fields)
