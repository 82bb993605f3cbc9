"""The settings of a run. Each is the API's field, the CLI's flag and Python's keyword."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, model_validator

from cellfree_base import limits
from cellfree_base.traits import Heading
from fronthaul.messages import Direction, HoldOut
from service.schema.fields import (
    ApBudgets,
    Budgets,
    Check,
    Common,
    FromFile,
    Idle,
    PerUe,
    PowerDbm,
    Rate,
    Scheme,
    Settings,
    Sharing,
    Stripes,
    Weights,
)
from service.schema.planning import Choices

Algorithm = Literal["auto", "fp", "ao", "anderson", "newton"]
BeamformerName = Literal[
    "team-mmse",
    "lsfd",
    "mf",
    "centralized-mmse",
    "radio-stripe",
    "shared-csi",
    "lp-mmse",
    "p-mmse",
    "p-rzf",
    "own",
]
Fusion = Literal["optimal", "equal"]
PowerControlName = Literal["optimal", "frozen", "full", "fractional", "given"]
ObjectiveName = Literal["max-min", "sum-rate", "proportional-fair"]
MOST_RATE = 36
Guarantee = Annotated[float, Field(ge=0, le=MOST_RATE)]
PowerMw = Annotated[float, Field(ge=0, le=1e10)]

# Sampling errors are far larger than any of these, and each decade costs those solves many rounds.
_LOOSER_TOL = {"sum-rate": 1e-3, "proportional-fair": 1e-4, "downlink": 1e-4}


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
        "team-mmse", description="How the APs combine. 'own' stands for a function in Python."
    )
    fusion: Fusion = Field(
        "optimal",
        description="For lsfd, lp-mmse, mf and a function: weigh each AP's output by the best "
        "scalar, or add the outputs as they are.",
    )
    power_control: Scheme[PowerControlName] = Field(
        "optimal",
        description="'frozen' keeps the beamformers of full power; 'full' does no power control; "
        "'fractional' sets each power by the UE's gain; 'given' is chosen by power_mw.",
    )
    power_mw: Scheme[FromFile[PowerMw | PerUe[PowerMw] | None]] = Field(
        None,
        description="Evaluate these powers, mW: one, or one per UE. In the downlink, what all APs "
        "together spend on a UE.",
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
    warm_start: Idle[bool | None] = Field(
        None, description="Start from the last powers; by default only after the network changed."
    )
    target_rate_bps_hz: Annotated[
        Scheme[FromFile[Rate | PerUe[Rate] | None]], Heading("Service levels")
    ] = Field(
        None,
        description="Find the least power that gives these rates, bit/s/Hz: one, or one per UE.",
    )
    guaranteed_rate_bps_hz: FromFile[Guarantee | PerUe[Guarantee] | None] = Field(
        None,
        description="Max-min with at least these rates, bit/s/Hz: one, or one per UE. 0 is no "
        "guarantee.",
    )
    margin_db: float = Field(
        0.0, ge=0, le=60, description="Aim this far above the SINRs of targets and guarantees, dB."
    )
    net_targets: bool = Field(
        False, description="Targets and guarantees are rates after the pilots' overhead."
    )
    admission_rate_bps_hz: Rate | None = Field(
        None, description="Leave UEs out until all others reach this rate, bit/s/Hz."
    )
    power_step_db: float | None = Field(
        None,
        ge=0.01,
        le=100,
        description="Uplink powers go down from each budget in such steps, dB.",
    )
    min_power_dbm: PowerDbm | None = Field(
        None, description="The least power that a UE can send in the uplink, dBm."
    )
    optimize: Annotated[Choices, Heading("Planning and energy")] = Field(
        [], description="Also choose these. The network keeps the structure that is found."
    )
    planning_tries: int | None = Field(
        None, ge=1, le=10**7, description="Structures to try; by default up to 3000 per choice."
    )
    planning_min_gain: float | None = Field(
        None,
        ge=0,
        le=100,
        description="Keep the old structure unless the new one gains this fraction: by default 0, "
        "and 0.03 under the control loop.",
    )
    amplifier_efficiency: float = Field(
        0.4, ge=1e-6, le=1, description="Transmit power over the power that it draws."
    )
    antenna_w: float = Field(
        0.2, ge=0, le=1e6, description="What an awake AP draws per antenna, W."
    )
    ap_fixed_w: float = Field(0.825, ge=0, le=1e6, description="What it draws besides, W.")
    traffic_w_per_gbps: float = Field(
        0.25, ge=0, le=1e6, description="What its fronthaul draws per Gbit/s of its UEs, W."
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

    @model_validator(mode="before")
    @classmethod
    def _given_powers(cls, fields: Any) -> Any:
        given = isinstance(fields, dict) and fields.get("power_mw") is not None
        if given and str(fields.get("power_control", "optimal")) == "optimal":
            return fields | {"power_control": "given"}
        return fields
