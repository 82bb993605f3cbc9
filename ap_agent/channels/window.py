"""A sliding window of an AP's latest samples, with a column for each UE by its id.

A network of radios takes each column by itself. A network of `source agents` takes the window as a
recording, which needs the same UEs in all of its samples.
"""

import hashlib
import secrets
import time
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ap_agent.channels.columns import ROOM, Column, Powers, Tail
from ap_agent.channels.ingest import MoreSamples, by_ue, gains_by_ue
from ap_agent.channels.radio import Hearing, true_gain
from cellfree_base import limits
from cellfree_base.arrays import Complexes, Indices, Reals
from cellfree_base.errors import Conflict, InvalidInput
from channel_data.recording import Recording, RecordingModel
from fronthaul import messages as wire

ENOUGH_SAMPLES = 64
"""A radio's UE waits until it has this many samples, or a full window."""


@dataclass(frozen=True)
class Window:
    """Never changed, so whoever holds one has a snapshot.

    numbers: of the stream's last `size` samples, rising.
    columns: over the noise amplitude, in the order in which the UEs came.
    last_ids: those of the last append. unchanged: for how many samples these have been the UEs.
    upload: the recording that it continues, for as long as it has that recording's UEs.
    has_gains: gains were given at some time. given_gain: those that came with the last append.
    arrived_at: the monotonic time of the last append.
    """

    name: str
    antennas: int
    size: int = 1
    numbers: Tail = field(default_factory=lambda: Tail(np.empty(0, np.int64)))
    columns: dict[str, Column] = field(default_factory=dict)
    last_ids: list[str] = field(default_factory=list)
    unchanged: int = 0
    default_ids: bool = False
    upload: Recording | None = None
    has_gains: bool = False
    given_gain: dict[str, float] | None = None
    noise_power: float | None = None
    error_var: float | None = None
    unheard_gain: float | None = None
    arrived_at: float = 0
    digest: str = ""

    @classmethod
    def of(cls, recording: Recording) -> "Window":
        if (samples := recording.samples) is None:
            raise InvalidInput(
                f"AP {recording.name} draws its channels from covariances, so it has no samples "
                "to append to. Upload samples with /v1/csi"
            )
        whole = MoreSamples(
            samples=samples, window=len(samples), ue_ids=recording.ue_ids, gain=recording.gain
        )
        return replace(cls.starting_with(recording.name, whole), upload=recording)

    @classmethod
    def starting_with(cls, name: str, more: MoreSamples) -> "Window":
        _, antennas, ues = more.samples.shape
        ids = [] if more.ue_ids else [str(ue) for ue in range(min(ues, limits.MAX_UES))]
        return cls(name, antennas, last_ids=ids, default_ids=bool(ids)).extended(more)

    def extended(self, more: MoreSamples, ue_timeout_s: float = wire.UE_TIMEOUT_S) -> "Window":
        """Samples that the window has already, under the same numbers, change nothing."""
        ue_ids, noise_power = self._ids_of(more), more.noise_power or self.noise_power
        samples, power = by_ue(self.name, more.samples, ue_ids, noise_power or 1)
        given_gain = gains_by_ue(self.name, more.gain, ue_ids)
        following = int(self.numbers.values[-1]) + 1 if self.samples else 0
        first = following if more.first_sample is None else more.first_sample
        numbers, now = first + np.arange(len(more.samples)), time.monotonic()
        if first < following:
            return self._repeated(ue_ids, samples, numbers)
        same_ues = set(ue_ids) == set(self.last_ids)
        # Column numbers say nothing of who the UEs were, so their samples go to no other ids.
        anew = self.default_ids and not same_ues
        columns = {} if anew else self._staying(set(ue_ids), more.window, now, ue_timeout_s)
        self._check_size(columns, ue_ids, more, same_ues)
        for ue, own, own_power in zip(ue_ids, samples, power, strict=True):
            column = columns.get(ue) or Column.empty(self.antennas)
            columns[ue] = column.extended(own, own_power, more.window)
        return replace(
            self,
            size=more.window,
            numbers=self.numbers.extended(numbers, more.window),
            columns=columns,
            last_ids=ue_ids,
            unchanged=self.unchanged * same_ues + len(numbers),
            default_ids=self.default_ids and not more.ue_ids and same_ues,
            upload=self.upload if same_ues else None,
            has_gains=self.has_gains or given_gain is not None,
            given_gain=given_gain,
            noise_power=noise_power,
            error_var=self.error_var if more.error_var is None else more.error_var,
            unheard_gain=self.unheard_gain if more.unheard_gain is None else more.unheard_gain,
            arrived_at=now,
            digest=secrets.token_hex(16),
        )

    @property
    def samples(self) -> int:
        return len(self.numbers.values)

    @property
    def held_bytes(self) -> int:
        return ROOM * self.size * (len(self.columns) * (16 * self.antennas + 8) + 8)

    def powers(self, ue_ids: list[str]) -> Powers:
        return Powers.of([self.columns[ue] for ue in ue_ids])

    @cached_property
    def announcement(self) -> wire.Announcement:
        remark = (
            f"AP {self.name} gives noise_power, error_var or unheard_gain. With source agents its "
            "samples count as perfect, and /v1/combine takes no raw units. Use source radios"
        )
        is_raw = self.error_var or self.unheard_gain or (self.noise_power or 1) != 1
        return wire.Announcement(
            name=self.name,
            ue_ids=self.ue_ids,
            gain=self.gain,
            serving=self.upload.serving if self.upload else None,
            antennas=self.antennas,
            samples=self.samples,
            csi_model=self._csi_model,
            digest=self.digest,
            numbering=self._numbering(),
            warnings=[remark] if is_raw else [],
            default_ids=self.default_ids,
            heard=self.heard,
        )

    # As a radio

    @cached_property
    def heard(self) -> wire.Heard:
        """A column of zeros is a UE that the radio does not hear."""
        enough = min(ENOUGH_SAMPLES, self.size)
        lengths = {ue: column.length for ue, column in self.columns.items() if column.total > 0}
        ready = [ue for ue, length in lengths.items() if length >= enough]
        waiting = [ue for ue, length in lengths.items() if length < enough]
        powers = self.powers(ready)
        return wire.Heard.model_construct(
            ue_ids=ready,
            gain=true_gain(powers.mean, self.error_var or 0),
            samples=powers.samples.astype(np.int64),
            waiting=waiting,
            roster=hashlib.blake2b(repr((ready, waiting)).encode(), digest_size=6).hexdigest(),
            error_var=self.error_var,
            unheard_gain=self.unheard_gain,
            columns=len(self.columns),
        )

    @cached_property
    def hearing(self) -> Hearing:
        return Hearing(
            self.antennas,
            {ue: self.columns[ue].samples.values for ue in self.heard.ue_ids},
            {ue: column.total / column.length for ue, column in self.columns.items()},
            self.error_var or 0,
            self.unheard_gain or 0,
        )

    # As a recording

    @cached_property
    def ue_ids(self) -> list[str]:
        return [ue for ue, column in self.columns.items() if column.absent_s is None]

    @cached_property
    def gain(self) -> Reals:
        if self.given_gain is not None:
            return np.array([self.given_gain[ue] for ue in self.ue_ids], float)
        gain = self.powers(self.ue_ids).mean
        if self._error_cov is not None and not self.has_gains:
            gain = np.maximum(gain + np.einsum("kaa->k", self._error_cov).real / self.antennas, 0)
        return gain

    def require_recording(self) -> None:
        if self.unchanged < self.samples or not self.ue_ids:
            raise InvalidInput(
                f"AP {self.name}: source agents needs the same UEs in every sample, and this "
                "window's have changed, or it has none. Use source radios"
            )

    @cached_property
    def recording(self) -> Recording:
        self.require_recording()
        return Recording.model_construct(
            name=self.name,
            ue_ids=self.ue_ids,
            samples=np.stack([self.columns[ue].samples.values for ue in self.ue_ids], axis=2),
            # Gains that came with older samples would hide all drift, so the window's replace them.
            gain=self.gain if self.has_gains else None,
            error_cov=self._error_cov,
        )

    @property
    def _error_cov(self) -> Complexes | None:
        return self.upload.error_cov if self.upload else None

    @property
    def _csi_model(self) -> RecordingModel:
        if self._error_cov is not None:
            return "estimates"
        return "samples-and-gain" if self.has_gains else "samples"

    def _numbering(self) -> str:
        """Equal for two windows exactly if their numbers are, and short however many they are."""
        numbers = self.numbers.values
        first, last = int(numbers[0]), int(numbers[-1])
        if last - first >= len(numbers):
            gaps = hashlib.blake2b(numbers.astype("<i8").tobytes(), digest_size=6)
            return f"{first} to {last} with gaps {gaps.hexdigest()}"
        return wire.numbered(first, len(numbers))

    # Appending

    def _ids_of(self, more: MoreSamples) -> list[str]:
        _, antennas, ues = more.samples.shape
        ue_ids = more.ue_ids or (self.last_ids if ues else [])
        if more.ue_ids == [] and self.samples:
            ue_ids = []
        if antennas != self.antennas or (not more.ue_ids and ues != len(ue_ids)):
            raise InvalidInput(
                f"AP {self.name} has {self.antennas} antennas and {len(self.last_ids)} UEs, and "
                f"these samples have the shape {more.samples.shape}. Send (samples, antennas, "
                "UEs), with ue_ids if the UEs change. For other antennas, start again with /v1/csi"
            )
        return ue_ids

    def _staying(
        self, reported: set[str], size: int, now: float, timeout_s: float
    ) -> dict[str, Column]:
        """The columns without those that have timed out."""
        # A pause of the stream must not use up a UE's time, so one gap counts for half at most.
        gap_s, columns = min(now - self.arrived_at, timeout_s / 2), {}
        for ue, column in self.columns.items():
            if ue in reported:
                columns[ue] = column
                continue
            absent_s = 0 if column.absent_s is None else column.absent_s + gap_s
            if absent_s < timeout_s:
                columns[ue] = column.cut(size)._replace(absent_s=absent_s)
        return columns

    def _check_size(
        self, columns: dict[str, Column], ue_ids: list[str], more: MoreSamples, same_ues: bool
    ) -> None:
        ues = len(columns.keys() | ue_ids)
        entries = ues * self.antennas * min(more.window, self.samples + len(more.samples))
        if ues > limits.MAX_UES or entries > limits.MAX_AP_ENTRIES:
            raise InvalidInput(
                f"AP {self.name}: this window would hold {entries} channel entries of {ues} UEs, "
                f"and the limits are {limits.MAX_AP_ENTRIES} and {limits.MAX_UES}. Use a smaller "
                "window, or a shorter ue_timeout_s"
            )
        if self._error_cov is not None and not same_ues:
            raise InvalidInput(
                f"AP {self.name} has an error_cov for its UEs, and these samples have other "
                "ue_ids. Start again with /v1/csi"
            )

    def _repeated(self, ue_ids: list[str], samples: Complexes, numbers: Indices) -> "Window":
        held = self.numbers.values
        _, own, theirs = np.intersect1d(held, numbers, return_indices=True)
        whole = len(own) == min(len(numbers), len(held)) and numbers[-1] <= held[-1]
        # Counted from the end, the positions are the same in each column that has been there since.
        back = own - len(held)
        if whole and set(ue_ids) == set(self.last_ids) and -back[0] <= self.unchanged:
            stored = (self.columns[ue].samples.values[back] for ue in ue_ids)
            if all(map(np.array_equal, stored, samples[:, theirs])):
                return self
        raise Conflict(
            f"AP {self.name} has samples up to number {held[-1]}, and these start at "
            f"{numbers[0]}. Numbers must rise. To count anew, start again with /v1/csi"
        )
