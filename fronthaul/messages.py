"""The messages of the control link, between the service and an agent.

UEs are indices into the network's UE list. For one AP:

- *served* UEs are those whose cluster includes the AP;
- *known* UEs are those whose channel estimate is not zero.

A solve's messages use the AP's basis (see `basis`), and the service computes every sum over all
UEs. So their size depends on the UEs near the AP, and not on the size of the network. No control
message has an axis of realizations.

N is the AP's number of antennas, K the number of UEs, and d the size of the AP's basis. Channels
are documented as (S, N, K), with UEs last, and `c` also has UEs last. These arrays have UEs
first instead: `means` and `covariance` in `ApProfile`, and `outer`, `centre` and `cross` in
`ApMoments`.
"""

import hashlib
import itertools
import os
import secrets
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Generic, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from cellfree_base import limits
from cellfree_base.arrays import (
    Complex1,
    Complex2,
    Complex3,
    Complexes,
    Flag1,
    Index1,
    Real1,
    Real2,
)

Name = Annotated[str, Field(min_length=1, max_length=limits.MAX_NAME_LENGTH)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
ApIndex = Annotated[int, Field(ge=0, lt=limits.MAX_APS)]
Antennas = Annotated[int, Field(ge=1, le=limits.MAX_ANTENNAS)]
Samples = Annotated[int, Field(ge=1, le=limits.MAX_SAMPLES)]
SamplesOrNone = Annotated[int, Field(ge=0, le=limits.MAX_SAMPLES)]
Gain = Annotated[float, Field(ge=0, le=limits.MAX_GAIN)]
StageKind = Literal["mmse", "mf"]
Direction = Literal["uplink", "downlink"]
HoldOut = Literal["interleaved", "tail", "none"]

TRIAL = "/trial"
"""The id suffix of a temporary copy of a network, which an agent leaves out of its holdings."""

RADIO = "radio"
"""The CSI model of a live window in a network of radios, and the suffix of its digest there."""

UE_TIMEOUT_S = 10.0
"""How long a radio may go on reporting without a UE, unless a Freeze says otherwise."""


def _complex_samples(value: object) -> object:
    precisions = np.complex64, np.complex128
    if not isinstance(value, np.ndarray) or value.dtype not in precisions or value.ndim != 3:
        raise ValueError("expected a complex64 or complex128 array with 3 axes")
    return value


def _ids_as_text(ids: object) -> object:
    listed = ids.tolist() if isinstance(ids, np.ndarray) else ids
    if not isinstance(listed, list):
        return ids
    return [str(ue) if type(ue) is int else ue for ue in listed]


def _distinct(ids: list[str]) -> list[str]:
    if len(set(ids)) < len(ids):
        raise ValueError(f"UE {Counter(ids).most_common(1)[0][0]} is listed more than once")
    return ids


RawSamples = Annotated[Complexes, PlainValidator(_complex_samples)]
"""Three axes, in single or double precision."""

NamesOrNumbers = Annotated[list[Name], BeforeValidator(_ids_as_text)]
"""An integer, such as an RNTI, stands for its decimal digits."""

UeIds = Annotated[NamesOrNumbers, AfterValidator(_distinct)]


class Message(BaseModel):
    """Base of all messages. Unknown fields are ignored, so that later versions can add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class PerAp(Message):
    """The part of a message that concerns one AP."""

    ap: ApIndex


ItemT = TypeVar("ItemT", bound=PerAp)


class Batch(Message, Generic[ItemT]):
    """One request to an agent, for all the APs that it hosts in a network.

    version: the `joint_version` of those APs. An agent that holds other versions refuses.
    """

    network_id: Name
    version: Name
    aps: list[ItemT]


def joint_version(versions: Iterable[str]) -> str:
    """One short name for the versions of several APs, in any order."""
    return hashlib.blake2b("".join(sorted(versions)).encode(), digest_size=6).hexdigest()


class Reply(Message, Generic[ItemT]):
    """An agent's answer to a Batch, in the same order."""

    aps: list[ItemT]


# Registration


Remarks = Annotated[
    list[Annotated[str, Field(max_length=limits.MAX_REMARK_LENGTH)]],
    Field(max_length=limits.MAX_REMARKS),
]


class Heard(Message):
    """The UEs that a radio hears, each of which has a window of its own.

    ue_ids: those with enough samples. gain: their γ, without the estimates' error.
    samples: how many each of them has. waiting: the UEs that have too few yet.
    roster: a digest of `ue_ids` and `waiting`.
    error_var, unheard_gain: over the noise. None if the radio has not said, which counts as 0.
    columns: how many the window has, with those that hold only zeros.
    """

    ue_ids: list[Name]
    gain: Real1
    samples: Index1
    waiting: list[Name]
    roster: Name
    error_var: Gain | None = None
    unheard_gain: Gain | None = None
    columns: Count = 0


class Announcement(Message):
    """The long-term facts of channel data that an agent owns.

    samples: 0 if the agent draws its samples from covariances.
    numbering: the range of sample numbers in a live window. A fixed recording has none.
    warnings, assumptions: what the agent found when it read its file.
    default_ids: the UEs of a live window were never named, so their ids are only column numbers.
    heard: only a live window has it.
    """

    name: Name
    ue_ids: list[Name]
    gain: Real1
    serving: Flag1 | None
    antennas: Antennas
    samples: SamplesOrNone
    csi_model: Name
    digest: Name
    numbering: Name | None = None
    warnings: Remarks = []
    assumptions: Remarks = []
    default_ids: bool = False
    heard: Heard | None = None

    def as_radio(self) -> "Announcement":
        """A live window as a network of radios sees it. It may have no UEs."""
        assert self.heard
        if self.csi_model == RADIO:
            return self
        fields = {"ue_ids": self.heard.ue_ids, "gain": self.heard.gain, "csi_model": RADIO}
        fields |= {"samples": int(self.heard.samples.max(initial=1)), "digest": self.digest + RADIO}
        return self.model_copy(update=fields | {"serving": None, "numbering": None, "warnings": []})


def numbered(first: int, count: int) -> str:
    """The numbering of samples without gaps."""
    return f"{first} to {first + count - 1}"


class WindowState(Message):
    """A live window, which holds `samples` of at most `size`.

    steady_for: the networks whose last decision was made on gains that have not drifted since.
    age_s: of the newest sample, when this was sent. roster: as in `Heard`.
    ues: how many columns it has. default_ids: as in `Announcement`.
    held_bytes: the memory that it takes once it is full, without any snapshot.
    """

    antennas: Antennas
    samples: Samples
    size: Samples
    steady_for: list[Name]
    age_s: Annotated[float, Field(ge=0)] = 0
    roster: Name | None = None
    ues: Count = 0
    default_ids: bool = False
    held_bytes: Count = 0


class InForce(Message):
    """The generation of a policy, or 0, and the APs that apply it."""

    generation: Count = 0
    aps: list[ApIndex] = []


class Holding(Message):
    """What an agent has of one network: its APs, and the uplink policy on `policy_aps`."""

    aps: list[ApIndex]
    generation: Count
    policy_aps: list[ApIndex]
    downlink: InForce = InForce()

    def in_force(self, direction: Direction) -> InForce:
        if direction == "downlink":
            return self.downlink
        return InForce.model_construct(generation=self.generation, aps=self.policy_aps)

    @property
    def all_aps(self) -> list[int]:
        return list(dict.fromkeys([*self.policy_aps, *self.downlink.aps, *self.aps]))


class Holdings(Message):
    """All that an agent has, by network id. Of two reports, the higher `sequence` is newer."""

    sequence: Count
    networks: dict[Name, Holding]
    windows: dict[Name, WindowState] = {}


class Heartbeat(Message):
    """Renews an agent's lease. The incarnation is higher after every start of the agent."""

    id: Name
    incarnation: Count
    holdings: Holdings


class Registration(Heartbeat):
    """An agent's first message. `capacity` is how many APs of one network it will host."""

    url: Annotated[str, Field(pattern=r"^https?://[A-Za-z0-9._\-:\[\]]+/?$", max_length=300)]
    capacity: Annotated[int, Field(ge=1, le=limits.MAX_APS)]
    announcements: list[Announcement]


class Lease(Message):
    """Tells an agent how often to send its heartbeat."""

    heartbeat_s: Annotated[float, Field(gt=0, le=3600)]


# Setting up a network


class ApAssignment(PerAp):
    """One AP's long-term description: either links to draw from, or the data that it owns.

    gain, rician_k (linear), angle_rad and elevation_rad have one entry per UE.
    """

    version: str = Field("", max_length=limits.MAX_NAME_LENGTH)
    antennas: Antennas
    served: Index1
    gain: Real1 | None = None
    rician_k: Real1 | None = None
    angle_rad: Real1 | None = None
    elevation_rad: Real1 | None = None
    digest: Name | None = None


class Pilots(Message):
    """Each UE's pilot, and the pilots' energy τ_p·p in mW.

    summed: draw each pilot's received signal as a whole, and not each UE's part of it.
    """

    index: Index1
    energy_mw: Annotated[float, Field(gt=0, le=1e20)]
    summed: bool = False


class Assignment(Batch[ApAssignment]):
    """The APs that an agent is to host in a network.

    aps: the APs to set up. keep: APs that it hosts already, which stay as they are.
    samples: how many training samples to draw, which may be none.
    ue_keys: selects each UE's random stream of fading.
    hold_out: which recorded samples to leave out of training.
    """

    keep: list[ApIndex] = []
    seed: Count
    samples: SamplesOrNone
    ue_ids: list[Name]
    ue_keys: Index1
    angular_spread_rad: Annotated[float, Field(ge=0, le=7)] | None = None
    elevation_spread_rad: Annotated[float, Field(ge=0, le=7)] | None = None
    pilots: Pilots | None = None
    hold_out: HoldOut = "none"


class ApProfile(PerAp):
    """An AP's long-term statistics, which it sends once, when it is set up.

    fading, column, share, means: those of its `basis.EstimateModel`. `means` is (K, N), not (N, K).
    covariance: each UE's C_lj. UEs come first: one row each, in one of the forms of `covariances`.
    """

    antennas: Antennas
    samples: SamplesOrNone
    fading: Index1
    column: Index1 | None = None
    share: Real1 | None = None
    means: Complex2 | None = None
    covariance: Real2

    @property
    def has_matrices(self) -> bool:
        return int(self.covariance.shape[1]) > 1

    @property
    def has_spread(self) -> bool:
        """Whether the AP can report the spread of Π̃."""
        return self.means is None and not self.has_matrices

    @property
    def outer_length(self) -> int:
        """How many numbers of E[v vᴴ] its moments need, beyond the trace."""
        if self.means is not None:
            return self.antennas**2
        return int(self.covariance.shape[1]) if self.has_matrices else 0


class OwnedAp(PerAp):
    """Selects an agent's own data: the live window `name`, or else the recording `digest`."""

    name: Name
    digest: Name


_SENDER, _NUMBERS = secrets.token_hex(8), itertools.count()


class Stamp(Message):
    """Identifies a request through all its retries. One sender's numbers only go up."""

    sender: Name
    number: Count

    @classmethod
    def new(cls) -> "Stamp":
        return cls(sender=f"{_SENDER}-{os.getpid()}", number=next(_NUMBERS))


class Freeze(Message):
    """Takes a snapshot of each live window. With `drift_db`, drift is measured from here on.

    stamp: a repeat with the same stamp gets the same snapshots, even if the windows have moved on.
    radios: the network is one of radios, so each announcement is `as_radio`.
    ue_timeout_s: from now on, forget a UE once the radio has gone on reporting without it for so
        long. None keeps this network's last value. Of several networks' values, the longest holds.
    """

    network_id: Name
    aps: list[OwnedAp]
    drift_db: Annotated[float, Field(gt=0)] | None = None
    stamp: Stamp = Field(default_factory=Stamp.new)
    radios: bool = False
    ue_timeout_s: Annotated[float, Field(gt=0)] | None = None


class ApSnapshot(PerAp):
    """One AP's frozen data. An Assignment refers to it by the announcement's digest."""

    announcement: Announcement


class Frozen(Reply[ApSnapshot]):
    """The answer to a Freeze."""

    holdings: Holdings


class Release(Message):
    """Drops all of a network but the APs in `keep`."""

    network_id: Name
    keep: list[ApIndex]


# Rounds of a solve


class ApPowers(PerAp):
    """All that an AP needs to know of the UEs' powers.

    psi: Ψ_l, (N, N), or (1, 1) if it is ψ·I. The other fields define Y, as in `basis.Basis`.
    """

    psi: Complex2
    amplitude: Real1
    shifts: Complex2 | None = None
    steady: Complex2 | None = None


class StatisticsRequest(Batch[ApPowers]):
    """Asks for Π_l, and with `spread` also for the second moments that come with it.

    most_samples: use at most this many samples, for a quicker and rougher answer.
    """

    spread: bool = False
    most_samples: Samples | None = None


class ApStatistics(PerAp):
    """Π̃_l = E[Yᴴ (Y Yᴴ + Ψ_l)⁻¹ Y], as its upper triangle by rows.

    spread: the variance of each of those entries between samples.
    noise: E‖(Y Yᴴ + Ψ_l)⁻¹ y‖² for each column y.
    """

    pi: Complex1
    spread: Real1 | None = None
    noise: Real1 | None = None


class ApBeamformer(ApPowers):
    """v = (Y Yᴴ + Ψ_l)⁻¹ Y c, for each column of c. Its d rows are in the AP's basis."""

    c: Complex2


class MomentsRequest(Batch[ApBeamformer]):
    """Asks for the moments of fixed beamformers, on the training samples or on fresh ones."""

    local_stage: StageKind = "mmse"
    fresh_samples: Samples | None = None
    most_samples: Samples | None = None


class ApMoments(PerAp):
    """The moments of each served UE's v, from which the service computes all interference.

    The served UEs are the last axis of `mean` and `variance`, but the first of the other arrays.

    mean, variance: (columns, served), of uᴴ v for each varying column u. noise: (served,), E‖v‖².
    outer: (served, outer_length), E[v vᴴ] as `covariances.trace_weights`.
    centre: (served, N), E[v], if the AP has means.
    cross: (served, columns, N), E[v vᴴ u] − E[v] E[vᴴ u], if UEs with means share the columns.
    """

    mean: Complex2
    variance: Real2
    noise: Real1
    outer: Real2 | None = None
    centre: Complex2 | None = None
    cross: Complex3 | None = None


# Policies


class ApPolicy(PerAp):
    """All that an AP needs to apply v_lk = V_l c_lk, whatever happens to the network later.

    power_mw: the known UEs' powers inside V_l. psi: (N, N). c: (known, served), which in the
    downlink includes the amplitude that each UE's symbols are sent with.
    """

    known_ues: list[Name]
    served_ues: list[Name]
    power_mw: Real1
    psi: Complex2
    c: Complex2


class ApCompactPolicy(PerAp):
    """An ApPolicy without its row per known UE, for an agent that holds this `version` of the AP.

    psi may be 1 × 1. The other fields are those of `basis.Coefficients`.
    """

    version: Name
    psi: Complex2
    varying: Complex2 | None = None
    offset: Complex2 | None = None
    weights: Complex1 | None = None


class Activation(Message):
    """Puts the staged policy in force. `run_id` keeps a failed run's policy from matching."""

    network_id: Name
    generation: Annotated[int, Field(ge=1, lt=2**63)]
    run_id: Name
    direction: Direction = "uplink"


class ApRadio(PerAp):
    """The radio whose units and estimator apply to what this AP is given to combine or precode."""

    name: Name


class Staging(Activation):
    """A policy to hold until its activation. power_mw: all K powers inside V_l, for `compact`.

    radios: in a network of radios, one for each of these APs.
    """

    local_stage: StageKind
    aps: list[ApPolicy]
    compact: list[ApCompactPolicy] = []
    power_mw: Real1 | None = None
    radios: list[ApRadio] = []
