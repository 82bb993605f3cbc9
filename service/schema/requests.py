"""What users ask for. The API's fields, the CLI's flags and Python's keywords come from here."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from cellfree_base import limits
from cellfree_base.traits import Heading, Trait, having
from cellfree_base.validation import refuse_unknown
from fronthaul.messages import Direction, HoldOut

Name = Annotated[str, Field(min_length=1, max_length=limits.MAX_NAME_LENGTH)]
Seed = Annotated[int, Field(ge=0, lt=2**53)]
Antennas = Annotated[int, Field(ge=1, le=limits.MAX_ANTENNAS)]
Weight = Annotated[float, Field(gt=0, le=1e12)]
PowerDbm = Annotated[float, Field(ge=-100, le=100)]
GainDb = Annotated[float, Field(ge=-1000, le=200)]
Rate = Annotated[float, Field(gt=0, le=36)]
Position = Annotated[
    list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)
]
Algorithm = Literal["auto", "fp", "ao", "anderson", "newton"]
BeamformerName = Literal[
    "team-mmse", "lsfd", "mf", "centralized-mmse", "radio-stripe", "shared-csi"
]
PowerControlName = Literal["optimal", "frozen", "full", "fractional"]
ObjectiveName = Literal["max-min", "sum-rate", "proportional-fair"]

DEFAULT_AP_POWER_DBM = 23.0
# Sampling errors are far larger than any of these, and each decade costs those solves many rounds.
_LOOSER_TOL = {"sum-rate": 1e-3, "proportional-fair": 1e-4, "downlink": 1e-4}

EntryT = TypeVar("EntryT")
SomeAps = Annotated[list[EntryT], Field(min_length=1, max_length=limits.MAX_APS, fail_fast=True)]
PerAp = Annotated[SomeAps[EntryT], Trait.PER_AP]
PerUe = Annotated[
    list[EntryT], Field(min_length=1, max_length=limits.MAX_UES, fail_fast=True), Trait.PER_UE
]
FromFile = Annotated[EntryT, Trait.FROM_FILE]
Clustering = Annotated[EntryT, Trait.CLUSTERING]
Scheme = Annotated[EntryT, Trait.SCHEME]
Check = Annotated[EntryT, Trait.CHECK]
Common = Annotated[EntryT, Trait.COMMON]
Idle = Annotated[EntryT, Trait.IDLE]
Stripes = Annotated[EntryT, Trait.STRIPES]
Sharing = Annotated[EntryT, Trait.SHARING]

Weights = FromFile[PerUe[Weight]]
Budgets = FromFile[PowerDbm | PerUe[PowerDbm]]
ApBudgets = FromFile[PowerDbm | PerAp[PowerDbm]]


def _plain(value: Any) -> Any:
    """NumPy arrays and scalars as lists and numbers."""
    return value.tolist() if hasattr(value, "tolist") else value


class Settings(BaseModel):
    """Base of all requests: unknown fields are errors, and so are NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        refuse_unknown(fields, cls.model_fields)
        return {name: _plain(value) for name, value in fields.items()}


class NetworkSettings(Settings):
    """A network. With no field set, it is the paper's."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {},
                {"aps": 9, "ues": 20, "antennas": 4, "fading": "rician", "seed": 7},
                {"gain_db": [[-3.0, -20.0], [-25.0, None]], "antennas": 4},
            ]
        }
    )

    name: Idle[Name | None] = Field(None, description="A label for the network.")
    source: Idle[Literal["simulated", "agents"]] = Field(
        "simulated",
        description="'agents' builds the network from the channel data that agents own.",
    )
    aps: Common[int | None] = Field(
        None, ge=1, le=limits.MAX_APS, description="Number of APs: 16, or as the data has them."
    )
    ues: Common[int | None] = Field(
        None, ge=1, le=limits.MAX_UES, description="Number of UEs: 64, or as the data has them."
    )
    antennas: Common[Antennas | PerAp[Antennas]] = Field(
        8, description="Antennas per AP: one number, or one per AP."
    )
    samples: int = Field(
        1000, ge=1, le=limits.MAX_SAMPLES, description="Training realizations that each AP draws."
    )
    seed: Common[Seed] = Field(0, description="Seeds positions, shadowing and fading.")
    ap_names: PerAp[Name] | None = Field(None, description="One name per AP.")
    ue_ids: PerUe[Name] | None = Field(
        None, description="One stable id per UE; by default 0, 1, 2 and so on."
    )

    area_m: Annotated[float, Heading("Layout and path loss")] = Field(
        1000, gt=0, le=1e7, description="Side of the square area, m."
    )
    ap_placement: Literal["grid", "random"] = Field("grid", description="Where the APs stand.")
    ap_positions_m: FromFile[PerAp[Position]] | None = Field(
        None, description="(x, y) of each AP, m."
    )
    ue_positions_m: FromFile[PerUe[Position]] | None = Field(
        None, description="(x, y) of each UE, m; by default uniform in the area."
    )
    wrap_around: bool = Field(False, description="Measure distances on a torus.")
    height_m: float = Field(10, ge=0, le=1e6, description="Height of the APs above the UEs, m.")
    path_loss_at_1m_db: float = Field(30.5, ge=-100, le=300, description="Path loss at 1 m, dB.")
    path_loss_exponent: float = Field(3.67, ge=0, le=10, description="Path loss exponent.")
    shadowing_db: float = Field(4, ge=0, le=30, description="Standard deviation of shadowing, dB.")
    shadowing_distance_m: float = Field(
        9, ge=1e-3, le=1e6, description="UE distance that halves the shadowing's correlation, m."
    )
    bandwidth_mhz: float = Field(20, ge=1e-6, le=1e6, description="Bandwidth, MHz.")
    noise_figure_db: float = Field(7, ge=0, le=100, description="Noise figure, dB.")
    noise_density_dbm_hz: float = Field(
        -174, ge=-250, le=0, description="Thermal noise density, dBm/Hz."
    )
    gain_db: PerAp[PerUe[GainDb | None]] | None = Field(
        None,
        description="Gains over the noise in dB (the SNR at 1 mW), one row per AP and one column "
        "per UE, in place of the path loss model. null is no link.",
    )

    fading: Annotated[Common[Literal["rayleigh", "rician"]], Heading("Fading and pilots")] = Field(
        "rayleigh", description="Small-scale fading."
    )
    rician_k_db: float | None = Field(
        None, ge=-100, le=100, description="Rician K-factor, dB; by default 13 − 0.03·distance/m."
    )
    angular_spread_deg: float | None = Field(
        None,
        ge=0,
        le=360,
        description="Correlate antennas by local scattering with this standard deviation, degrees.",
    )
    pilots: Common[int | None] = Field(
        None, ge=1, le=limits.MAX_UES, description="Estimate channels from this many pilots (τ_p)."
    )
    pilot_power_dbm: PowerDbm = Field(20, description="Pilot power of every UE, dBm.")
    pilot_index: PerUe[Annotated[int, Field(ge=0)]] | None = Field(
        None, description="Each UE's pilot; by default the one least used at its strongest AP."
    )
    coherence_symbols: int = Field(
        200, ge=1, le=10**9, description="Symbols per coherence block (τ_c), for net rates."
    )

    cluster_size: Annotated[Common[Clustering[int | None]], Heading("Clusters")] = Field(
        None, ge=1, description="Serve each UE by this many strongest APs: 4, or all if fewer."
    )
    cluster_threshold_db: Clustering[float | None] = Field(
        None, ge=0, le=1000, description="Serve each UE by the APs within this of its best, dB."
    )
    clusters: Clustering[PerUe[SomeAps[int]] | None] = Field(
        None, description="For each UE, the indices of the APs that serve it."
    )

    weights: Annotated[Weights | None, Heading("Weights and budgets")] = Field(
        None, description="SINR weight of each UE; by default all 1."
    )
    max_power_dbm: Common[Budgets] = Field(
        20.0, description="Power budget, dBm: one number, or one per UE."
    )
    sum_power_dbm: PowerDbm | None = Field(
        None, description="A further budget on the sum of all powers, dBm."
    )
    ap_power_dbm: ApBudgets = Field(
        DEFAULT_AP_POWER_DBM, description="The downlink's budget, dBm: one number, or one per AP."
    )


class RunSettings(Settings):
    """One solve. Weights and budgets that are set here replace the network's for this run."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{}, {"algorithm": "fp", "tol": 1e-8}, {"beamformer": "mf"}]}
    )

    direction: Common[Direction] = Field("uplink", description="Who sends: the UEs, or the APs.")
    objective: Common[Scheme[ObjectiveName]] = Field(
        "max-min", description="The least SINR/weight, Σ weight·rate, or Σ weight·ln(rate)."
    )
    algorithm: Algorithm = Field("auto", description="'auto' takes the fastest for the network.")
    beamformer: Common[Scheme[BeamformerName]] = Field(
        "team-mmse", description="How the APs combine."
    )
    power_control: Scheme[PowerControlName] = Field(
        "optimal",
        description="'frozen' keeps the beamformers of full power; 'full' does no power control; "
        "'fractional' sets each power by the UE's gain.",
    )
    fractional_exponent: float = Field(
        -0.5, ge=-2, le=2, description="ν of fractional power control, where p ∝ gain^ν."
    )
    stripe_length: Annotated[Stripes[int | None], Heading("Sharing CSI")] = Field(
        None,
        ge=1,
        le=10**9,
        description="For radio-stripe: APs in a row per stripe; by default all.",
    )
    sharing_correlation: Sharing[float | None] = Field(
        None, ge=0, le=1, description="For shared-csi: the shared copy's correlation with the CSI."
    )
    sharing_delay_ms: Sharing[float | None] = Field(
        None, ge=0, le=1e6, description="In place of that correlation: the copy's age, ms."
    )
    speed_mps: Sharing[float | None] = Field(
        None, ge=0, le=1e5, description="With that delay: the UEs' speed, m/s."
    )
    carrier_ghz: Sharing[float] = Field(
        2.0, gt=0, le=1e4, description="With that delay: the carrier frequency, GHz."
    )
    sharing_bits: Sharing[float | None] = Field(
        None, gt=0, le=128, description="In place of that correlation: bits per complex entry."
    )
    tol: Annotated[float, Heading("Solving")] = Field(
        1e-6,
        ge=1e-14,
        le=1e3,
        description="Stop at this gap. If it is not given, the downlink and proportional fairness "
        "take 1e-4, and the sum rate 1e-3.",
    )
    max_iterations: int = Field(500, ge=1, le=10_000, description="Give up after this many.")
    weights: Weights | None = Field(None, description="SINR weight of each UE.")
    max_power_dbm: Budgets | None = Field(
        None, description="Power budget, dBm: one number, or one per UE."
    )
    sum_power_dbm: PowerDbm | None = Field(None, description="Budget on the sum of powers, dBm.")
    ap_power_dbm: ApBudgets | None = Field(
        None, description="The downlink's budget, dBm: one number, or one per AP."
    )
    target_rate_bps_hz: Scheme[FromFile[Rate | PerUe[Rate] | None]] = Field(
        None,
        description="Find the least power that gives these rates, bit/s/Hz: one, or one per UE.",
    )
    warm_start: Idle[bool | None] = Field(
        None, description="Start from the last powers; by default only after the network changed."
    )
    validation_samples: Annotated[Check[int | None], Heading("Checking the rates")] = Field(
        None,
        ge=0,
        le=limits.MAX_SAMPLES,
        description="Fresh realizations that check the rates of simulated channels: by default as "
        "many as for training and at least 1000; 0 for none.",
    )
    ergodic: Check[bool] = Field(
        False, description="Add ergodic rates to the check on fresh samples."
    )
    replay: bool = Field(
        True,
        description="Check a recording's rates on its joint samples. Turn this off if sample s is "
        "not the same moment or subcarrier at every AP.",
    )
    hold_out: Check[HoldOut] = Field(
        "interleaved",
        description="Also solve without every fourth sample of a recording, or without its last "
        "quarter, and replay on those.",
    )
    calibrate: bool = Field(
        False, description="Fit the policy on a recording's joint samples. That is not certified."
    )
    record_power_steps: Annotated[Idle[bool], Heading("Solving")] = Field(
        False, description="Also record the minimum rate after each power step, in an extra round."
    )
    on_agent_loss: Idle[Literal["fail", "degrade"]] = Field(
        "fail", description="'degrade' clusters again without an AP whose agent stays away."
    )

    @model_validator(mode="before")
    @classmethod
    def _default_tol(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and "tol" not in fields:
            for choice in (fields.get("objective"), fields.get("direction")):
                if isinstance(choice, str) and choice in _LOOSER_TOL:
                    return fields | {"tol": _LOOSER_TOL[choice]}
        return fields


SETTINGS = RunSettings.model_fields | NetworkSettings.model_fields
"""The fields of a network and of a run, side by side."""


def settings_having(*traits: Trait) -> list[str]:
    """The names of those settings of a network or a run that have any of these traits."""
    return list(dict.fromkeys(having(NetworkSettings, *traits) + having(RunSettings, *traits)))


class UeChange(Settings):
    """A UE to change or add. Fields that are left out keep their value."""

    id: Name = Field(description="The UE's stable id.")
    position_m: Position | None = Field(None, description="(x, y), m.")
    gain_db: PerAp[GainDb | None] | None = Field(
        None, description="Gain over the noise to each AP, dB. null is no link."
    )
    cluster: SomeAps[int] | None = Field(
        None, description="Indices of the APs that serve it, in place of the network's rule."
    )
    weight: Weight | None = Field(None, description="SINR weight; 1 for a new UE.")
    max_power_dbm: PowerDbm | None = Field(
        None, description="Power budget, dBm; the network's largest for a new UE."
    )


class NetworkChanges(Settings):
    """Changes to a network, applied in the order of these fields."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"update_ues": [{"id": "3", "position_m": [120, 480]}]}]}
    )

    remove_ues: list[Name] = Field([], max_length=limits.MAX_UES, description="Ids to remove.")
    update_ues: list[UeChange] = Field([], max_length=limits.MAX_UES, description="UEs to change.")
    add_ues: list[UeChange] = Field([], max_length=limits.MAX_UES, description="UEs to append.")
    weights: Weights | None = Field(None, description="SINR weight of each UE.")
    max_power_dbm: Budgets | None = Field(
        None, description="Power budget, dBm: one number, or one per UE."
    )
    sum_power_dbm: PowerDbm | None = Field(
        None, description="Budget on the sum of powers, dBm. An explicit null removes it."
    )
    ap_power_dbm: ApBudgets | None = Field(
        None, description="The downlink's budget, dBm: one number, or one per AP."
    )


class SymbolTestSettings(Settings):
    """A test of the policy in force, with symbols."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"blocks": 10000}]})

    blocks: int = Field(
        10_000, ge=10, le=10**7, description="Coherence blocks, each with one QPSK symbol per UE."
    )
    seed: Seed = Field(0, description="Seeds the symbols, channels and noise.")
