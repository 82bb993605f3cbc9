"""What users tell the control loop, and what it tells them."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from cellfree_base import limits
from fronthaul.messages import UE_TIMEOUT_S, Direction
from service.schema.ap_reference import ApReference
from service.schema.fields import Settings
from service.schema.planning import PlanningStatus
from service.schema.responses import PolicyStatus, RunSummary
from service.schema.run_settings import RunSettings

ControlState = Literal["steady", "solving", "degraded", "failing", "overridden", "idle"]
RateCheck = Literal["unchecked", "measured", "exact"]

RADIOS_MAX_CSI_AGE_S = 10.0


class ControlSettings(Settings):
    """How the loop runs a network. With no field set, it keeps the uplink's max-min optimum."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{}, {"runs": [{}, {"direction": "downlink"}], "min_interval_s": 0.5}]
        }
    )

    runs: list[RunSettings] = Field(
        [RunSettings()],
        min_length=1,
        max_length=2,
        description="The settings of each decision's runs, one per direction.",
    )
    min_interval_s: float = Field(
        0, ge=0, le=86400, description="Least time between decisions, s. A lost AP does not wait."
    )
    drift_db: float = Field(
        1, gt=0, le=100, description="Decide again when a live window's gain moves this far, dB."
    )
    keep_runs: int = Field(
        200, ge=2, le=100_000, description="How many of the loop's own runs stay in the history."
    )
    out_of_service_aps: list[ApReference] = Field(
        [],
        max_length=limits.MAX_APS,
        description="Indices or names of APs to do without, as if lost. Answers give indices.",
    )
    max_csi_age_s: float | None = Field(
        None,
        gt=0,
        le=1e9,
        description="An AP whose live window has had no sample for this long is lost, s. By "
        f"default {RADIOS_MAX_CSI_AGE_S:g} for radios, and otherwise no limit.",
    )
    ue_timeout_s: float | None = Field(
        None,
        gt=0,
        le=86400,
        description="A UE leaves once all radios have gone on reporting without it for this long, "
        f"s. By default {UE_TIMEOUT_S:g}.",
    )

    @model_validator(mode="after")
    def _one_run_per_direction(self) -> Self:
        if len({run.direction for run in self.runs}) < len(self.runs):
            raise ValueError(
                f"runs has two for the {self.runs[0].direction}. Give one per direction"
            )
        if len({frozenset(run.optimize) for run in self.runs if run.optimize}) > 1:
            raise ValueError(
                "both directions share one structure. Give optimize for one, or the same for both"
            )
        return self


class ControlledPolicy(PolicyStatus):
    """The policy in force in one of the loop's directions, whichever run made it."""

    age_s: float | None = Field(description="Since it was decided, s; null if that is not known.")
    min_rate_bps_hz: float = Field(description="Of the UEs that it serves, when it was decided.")
    rates: RateCheck = Field(
        "unchecked",
        description="'measured' once any of its UEs has a measurement. Until then 'exact' if they "
        "are the model's true expectations.",
    )
    expected_min_rate_bps_hz: float | None = Field(
        None, description="The least rate to expect, after the corrections from measurements."
    )
    measured_min_rate_bps_hz: float | None = Field(
        None, description="The least of its UEs' latest measurements."
    )
    measured_ues: int = Field(0, description="How many of its UEs have a measurement.")


class Control(BaseModel):
    """The loop of one network."""

    network_id: str
    revision: int = Field(description="The network's.")
    state: ControlState = Field(
        description="The first to hold of failing, idle, overridden, degraded, solving and steady."
    )
    message: str = Field(description="The state in words.")
    up_to_date: bool = Field(description="Every change, loss and drift so far has been served.")
    overridden_by: str | None = Field(
        None, description="The user's run whose policy is in force in place of the loop's."
    )
    decisions: int = Field(description="How often the loop has put policies in force.")
    last_run_id: str | None = Field(description="The loop's last finished run.")
    reaction_s: float | None = Field(
        description="From the last decision's first cause to its policies being in force, s."
    )
    failures: int = Field(description="Decisions that have failed in a row.")
    retry_in_s: float | None = Field(description="While it backs off: until the next try, s.")
    excluded_aps: list[int] = Field(description="The APs that the policies in force do without.")
    unserved_ues: list[str] = Field(description="The UEs that the policies leave out.")
    waiting_ues: list[str] = Field(
        [], description="The UEs that radios hear, with too few samples."
    )
    warnings: list[str] = Field([], description="Reasons to doubt the rates, or to look at an AP.")
    policies: dict[Direction, ControlledPolicy]
    settings: ControlSettings
    planning: PlanningStatus | None = Field(
        None, description="If a run has `optimize`: the searches between decisions."
    )


class NetworkStatus(BaseModel):
    """What may have changed about a network, small enough to poll."""

    revision: int
    hosts_tag: str = Field(description="Changes when an AP gets another agent.")
    lost_aps: list[int] = Field(description="The APs with no agent online.")
    policies: dict[Direction, PolicyStatus]
    control: Control | None
    newest_run: RunSummary | None


class FleetStatus(BaseModel):
    """The agents in four figures."""

    online: int
    lost: int
    capacity: int = Field(description="How many APs of one network the online agents can host.")
    own_data: bool = Field(description="Whether any online agent owns channel data.")
