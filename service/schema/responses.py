"""What the API returns. In Python, vectors and matrices are NumPy arrays."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeAlias, TypeVar

import numpy as np
from pydantic import BaseModel, Field, PlainSerializer, PlainValidator, WithJsonSchema

from cellfree_base.arrays import Complexes, Reals
from cellfree_base.traits import Trait
from fronthaul.messages import Direction
from service.schema.brief import Brief
from service.schema.fields import DEFAULT_AP_POWER_DBM
from service.schema.network_settings import NetworkSettings
from service.schema.planning import Energy, Planning
from service.schema.run_settings import BeamformerName, ObjectiveName, PowerControlName, RunSettings

_NUMBERS = {"type": "array", "items": {"type": "number"}}
_ROWS = {"type": "array", "items": _NUMBERS}


def _reals(value: Any) -> Reals:
    return np.asarray(value, dtype=np.float64)


def _complexes(value: Any) -> Complexes:
    if isinstance(value, dict):
        value = _reals(value["real"]) + 1j * _reals(value["imag"])
    matrix = np.asarray(value, dtype=np.complex128)
    return matrix if matrix.ndim == 2 else matrix.reshape(0, 0)


_AS_LISTS = PlainSerializer(lambda array: array.tolist())
Vector: TypeAlias = Annotated[Reals, PlainValidator(_reals), _AS_LISTS, WithJsonSchema(_NUMBERS)]
Matrix: TypeAlias = Annotated[Reals, PlainValidator(_reals), _AS_LISTS, WithJsonSchema(_ROWS)]
ComplexMatrix: TypeAlias = Annotated[
    Complexes,
    PlainValidator(_complexes),
    PlainSerializer(lambda array: {"real": array.real.tolist(), "imag": array.imag.tolist()}),
    WithJsonSchema({"type": "object", "properties": {"real": _ROWS, "imag": _ROWS}}),
]
Status = Literal[
    "queued",
    "running",
    "converged",
    "evaluated",
    "iteration_limit",
    "infeasible",
    "cancelled",
    "failed",
]
Cause = Literal["request", "change", "drift", "ap-lost", "ap-back"]
Order = Literal["oldest", "newest"]
SOLVED = ("converged", "evaluated")
PerUeVector: TypeAlias = Annotated[Vector, Trait.PER_UE]
PerApVector: TypeAlias = Annotated[Vector | None, Trait.PER_AP]
AgentState = Literal["online", "lost"]
ItemT = TypeVar("ItemT")


def _per_ue(description: str) -> Any:
    return Field(default_factory=lambda: np.empty(0), description=description)


class Page(BaseModel, Generic[ItemT]):
    """One page of a list."""

    items: list[ItemT]
    total: int = Field(description="Items on all pages.")
    next_offset: int | None = Field(description="The next page's offset, or null after the last.")


class Iteration(BaseModel):
    """One evaluation of the optimal beamformers for some powers."""

    iteration: int = Field(description="Counts from 1.")
    min_rate_bps_hz: float
    gap: float
    lower_bound: float = Field(
        description="The least SINR/weight, linear. In the downlink, the best so far."
    )
    upper_bound: float = Field(
        description="The largest SINR/weight, linear. In the downlink, the dual bound."
    )
    objective_value: float | None = None
    power_step_min_rate_bps_hz: float | None = Field(
        None, description="With record_power_steps: these beamformers at the next powers."
    )


class Traffic(BaseModel):
    """Message bodies between the service and its agents."""

    rounds: int = Field(0, description="Round trips of the decision, applying the policy included.")
    bytes_up: int = Field(0, description="From the agents, in those rounds.")
    bytes_down: int = Field(0, description="To the agents, in those rounds.")
    other_bytes: int = Field(0, description="Both ways, for set-up before and for checks after.")
    csi_bytes: int = Field(0, description="What shipping the training estimates once would cost.")
    csi_per_block: int = Field(
        0, description="Complex channel estimates that leave their AP in every coherence block."
    )
    user_plane_bytes: int = Field(0, description="Combiner outputs, for replay and calibration.")
    hold_out_bytes: int = Field(0, description="Control messages of the hold-out check's solve.")


ErgodicBound = Literal["effective-channel", "estimates"]
_BOUND = "What the decoder of the ergodic rate knows. Earlier releases did not say."


class Validation(Brief):
    """The policy, unchanged, on realizations that it was not trained on."""

    samples: int
    min_rate_bps_hz: float
    rate_bps_hz: Vector
    ergodic_rate_bps_hz: Vector | None = Field(
        None, description="With `ergodic`: for a decoder that knows `ergodic_bound`."
    )
    ergodic_bound: ErgodicBound | None = Field(None, description=_BOUND)


class Replay(Brief):
    """What the policy gives on a recording's joint samples."""

    samples: int
    sinr: Vector
    rate_bps_hz: Vector
    min_rate_bps_hz: float
    ergodic_rate_bps_hz: Vector = Field(description="For a decoder that knows `ergodic_bound`.")
    ergodic_bound: ErgodicBound | None = Field(None, description=_BOUND)


class HeldOut(Brief):
    """A solve on three quarters of a recording, replayed on the `samples` that it has not seen."""

    samples: int
    promised_min_rate_bps_hz: float
    min_rate_bps_hz: float
    rate_bps_hz: Vector


class RunSummary(Brief):
    """A run without its per-UE figures."""

    id: str
    network_id: str
    status: Status = Field(description="'evaluated' ends a run that does no power control.")
    message: str = Field("", description="Why the run ended as it did.")
    created_at: datetime
    algorithm: str = Field(description="The one that ran, once 'auto' is settled.")
    beamformer: BeamformerName
    power_control: PowerControlName
    direction: Direction = "uplink"
    objective: ObjectiveName = "max-min"
    iterations: int = 0
    gap: float | None = Field(
        None,
        description="For max-min, the ratio of the two bounds, less 1; for targets, "
        "max |SINR/target − 1|. For other objectives, a residual of the gradient.",
    )
    min_rate_bps_hz: float | None = None
    solve_seconds: float | None = Field(
        None, description="From the first request for statistics to the policy being applied."
    )
    generation: int | None = Field(None, description="Of the policy that this run put in force.")
    cause: Cause = Field("request", description="Why it started. All others are the loop's.")
    reaction_s: float | None = Field(
        None, description="Of the loop's runs: from the cause to the policy being applied, s."
    )
    excluded_ap_count: int | None = Field(None, description="How many APs it did without.")

    @property
    def finished(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def solved(self) -> bool:
        return self.status in SOLVED


class Solution(BaseModel):
    """The part of a run that its solve finds."""

    certified: bool = Field(False, description="Whether the gap bounds the way to the optimum.")
    objective_value: float | None = Field(None, description="For max-min, the least SINR/weight.")
    sum_rate_bps_hz: float | None = None
    ap_power_mw: PerApVector = Field(None, description="Downlink: each AP's mean power, mW.")
    ap_budget_mw: PerApVector = Field(None, description="Downlink: the limit on that, mW.")
    limiting_ues: list[str] = Field(
        [], description="Uplink max-min: the UEs whose budgets hold the optimum down."
    )
    limiting_aps: list[int] = Field([], description="Downlink max-min: the APs whose budgets do.")
    energy: Energy | None = Field(None, description="The power that the policy draws.")
    switched_off_ues: list[str] = Field([], description="The UEs with power 0 and rate 0.")
    power_mw: PerUeVector = _per_ue("What each UE sends, or all APs send to it, mW.")
    sinr: PerUeVector = _per_ue("Linear, by the use-and-then-forget bound.")
    rate_bps_hz: PerUeVector = _per_ue("log2(1 + SINR), bit/s/Hz.")
    net_rate_bps_hz: PerUeVector = _per_ue("After the pilots' overhead, bit/s/Hz.")
    net_rate_mbps: PerUeVector = _per_ue("The net rate times the bandwidth, Mbit/s.")
    target_fraction: float | None = Field(
        None,
        description="If infeasible: the fraction of each wanted SINR that can be met.",
    )


class Checks(BaseModel):
    """The part of a run that only informs, and never delays its policy."""

    full_power_rate_bps_hz: PerUeVector = _per_ue("With no power control, bit/s/Hz.")
    full_power_min_rate_bps_hz: float | None = None
    validation: Validation | None = None
    replay: Replay | None = None
    held_out: HeldOut | None = None


class Run(Checks, Solution, RunSummary):
    """A run and its result. Per-UE figures follow `ue_ids`, and are empty until there are any."""

    settings: RunSettings
    network_revision: int | None = None
    csi_model: str = Field("", description="What the APs know of their channels.")
    exact: bool = Field(
        False, description="The figures are the model's true expectations, and not sampled."
    )
    warm_started: bool = False
    ue_ids: list[str] = []
    clusters: list[list[int]] = Field([], description="For each UE, the APs that serve it.")
    pilots: int | None = Field(None, description="How many there are; null for perfect CSI.")
    pilot_index: list[int] | None = Field(None, description="Each UE's pilot.")
    sleeping_aps: list[int] = Field([], description="The APs that are off by choice.")
    planning: Planning | None = Field(None, description="With `optimize`: the search and its gain.")
    excluded_aps: list[int] = Field([], description="APs left out: lost or out of service.")
    unserved_ues: list[str] = Field(
        [], description="UEs left out: no AP could serve them, or admission left them out."
    )
    history: list[Iteration] = []
    fronthaul: Traffic = Traffic()
    assumptions: list[str] = Field(
        [], description="What a channel file did not prove, each with the flag that changes it."
    )
    warnings: list[str] = []


class PolicyStatus(Brief):
    """Which policy is in force, and whether it has reached every AP."""

    direction: Direction = "uplink"
    generation: int
    run_id: str
    stale: bool = Field(description="The network has changed since this policy was made.")
    in_sync: bool = Field(description="Every AP of the policy is online and has it in force.")
    pending_aps: list[int] = Field(description="The APs for which that does not hold.")


class ApStage(Brief):
    """One AP's part of a policy: v_lk = (Ĥ P Ĥᴴ + Ψ)⁻¹ Ĥ P^½ c_lk, or Ĥ P^½ c_lk for mf.

    In the downlink the AP sends Σ_k v_lk s_k. Then c includes the amplitudes, and P is virtual.
    In an exact network, an AP knows one UE per pilot, whose entry of P stands for all on it.
    """

    ap: int
    known_ues: list[str] = Field(description="The columns of Ĥ, and the rows of c.")
    served_ues: list[str] = Field(description="The columns of c.")
    power_mw: Vector = Field(description="The diagonal of P, per known UE, mW.")
    psi: ComplexMatrix = Field(description="Ψ_l, antennas × antennas.")
    c: ComplexMatrix = Field(description="The c_lk, as columns.")


class Policy(PolicyStatus):
    """The powers and beamformers in force."""

    network_id: str
    beamformer: BeamformerName
    ue_ids: list[str]
    power_mw: Vector = Field(description="What each UE sends, or all APs send to it, mW.")
    ap_power_mw: Vector | None = Field(None, description="Downlink: each AP's mean power, mW.")
    aps: list[ApStage]


class ApStatus(BaseModel):
    """An AP and the agent that hosts it."""

    name: str
    antennas: int
    agent_id: str | None
    state: AgentState
    generation: int | None = Field(description="Of the policy that its agent last reported.")
    downlink_generation: int | None = None


class NetworkSummary(Brief):
    """A network without its per-AP and per-UE lists."""

    id: str
    name: str | None
    created_at: datetime
    revision: int = Field(description="Counts from 1, and rises with every change.")
    aps: int
    ues: int
    csi_model: str = Field(description="What the APs know of their channels.")
    policy: PolicyStatus | None = Field(description="The uplink's.")
    downlink_policy: PolicyStatus | None = None


class Network(NetworkSummary):
    """A network as it stands."""

    settings: NetworkSettings = Field(
        description="As it was made, without gain_db. The fields below give the present state."
    )
    access_points: list[ApStatus]
    ue_ids: list[str]
    ap_positions_m: Matrix | None = Field(description="(x, y) per AP, m.")
    ue_positions_m: Matrix | None = Field(description="(x, y) per UE, m.")
    clusters: list[list[int]] = Field(description="For each UE, the APs that serve it.")
    pilot_index: list[int] | None
    sleeping_aps: list[int] = Field([], description="The APs that are off by choice.")
    weights: Vector
    max_power_dbm: Vector = Field(description="Each UE's budget, dBm.")
    sum_power_dbm: float | None
    ap_power_dbm: float | list[float] = Field(
        DEFAULT_AP_POWER_DBM, description="The downlink's budget, dBm."
    )


class Gains(Brief):
    """Long-term gains. Each cell is the largest of `ap_step` APs by `ue_step` UEs."""

    ap_step: int
    ue_step: int
    gain_db: list[list[float | None]] = Field(
        description="Over the noise, dB, one row per AP. null is no link."
    )


class OwnedCsi(BaseModel):
    """Channel data that an agent owns."""

    name: str
    ues: int
    antennas: int
    csi_model: str


class AgentStatus(BaseModel):
    """A registered agent."""

    id: str
    state: AgentState
    url: str
    incarnation: int = Field(description="Higher after every start of the agent.")
    capacity: int = Field(description="How many APs of one network it hosts.")
    last_seen_s: float = Field(description="Time since its last heartbeat, s.")
    generations: dict[str, int] = Field(description="The uplink policy in force, by network id.")
    downlink_generations: dict[str, int] = {}
    owns: list[OwnedCsi]


class UplinkTest(Brief):
    """What real symbols achieved under the policy in force, per UE."""

    network_id: str
    generation: int
    blocks: int
    ue_ids: list[str]
    measured_sinr: Vector = Field(description="Linear, from the symbols alone.")
    predicted_sinr: Vector = Field(description="Linear, from the run that made the policy.")
    symbol_error_rate: Vector = Field(description="Of uncoded QPSK.")
    max_deviation_db: float = Field(description="The largest difference between the two SINRs, dB.")
    sampling_error_db: float | None = Field(
        None, description="The standard error of the weakest UE's measurement in Gaussian noise."
    )
    user_plane_bytes: int


class DownlinkTest(UplinkTest):
    """The same for the downlink, with what each AP really sent."""

    measured_ap_power_mw: Vector = Field(description="Mean power of the precoded symbols, mW.")
    predicted_ap_power_mw: Vector
