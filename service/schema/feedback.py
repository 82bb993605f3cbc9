"""What passes between a running loop and the radios' side: events out, and measurements back."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from cellfree_base import limits
from fronthaul.messages import Direction
from service.schema.control import Control
from service.schema.fields import Name, Settings
from service.schema.responses import Vector


class Measurements(Settings):
    """The SINRs that UEs really had under one policy."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"generation": 1, "sinr_db": {"0": 7.5, "3": 4.0}}]}
    )

    generation: int = Field(ge=1, lt=2**63, description="Of the policy that was applied.")
    sinr_db: dict[Name, float] = Field(
        min_length=1, max_length=limits.MAX_UES, description="By UE id, dB. Any UEs may be missing."
    )
    direction: Direction = Field("uplink", description="Of that policy.")

    @field_validator("sinr_db", mode="before")
    @classmethod
    def _ids_as_text(cls, values: Any) -> Any:
        """An id may be any integer, such as an RNTI from a NumPy array."""
        return (
            {str(ue): sinr for ue, sinr in values.items()} if isinstance(values, dict) else values
        )


class Receipt(Control):
    """The loop's state after measurements, and what became of them."""

    accepted: int = Field(description="How many of the measurements were used.")
    ignored: dict[str, str] = Field(description="The others by UE id, each with the reason.")


class PolicyUpdate(BaseModel):
    """A policy without its beamformers, which only the agents need."""

    direction: Direction
    generation: int
    run_id: str
    ue_ids: list[str] = Field(description="The UEs that it serves. All others must be silent.")
    power_mw: Vector = Field(description="What each UE sends, or all APs send to it, mW.")
    sinr: Vector = Field(description="What the model promises each UE, linear.")
    unserved_ues: list[str]
    excluded_aps: list[int]
    pending_aps: list[int] = Field([], description="The APs that it has not reached in time.")


class NetworkEvent(BaseModel):
    """One event of a network's stream."""

    event: Literal["policy", "state"]
    policy: PolicyUpdate | None = None
    control: Control | None = Field(None, description="Of a state event; null if there is no loop.")


class ControlledUe(BaseModel):
    """One UE under the policy in force. A UE that is not served has no power and no rates."""

    id: str
    state: Literal["served", "limiting", "waiting", "unserved"] = Field(
        description="'limiting': served, and its budget holds the optimum down. 'waiting': new, "
        "with too few samples or no decision yet. 'unserved': the policy leaves it out."
    )
    power_mw: float | None = None
    promised_rate_bps_hz: float | None = Field(None, description="By the model.")
    expected_rate_bps_hz: float | None = Field(None, description="That, after the correction.")
    measured_rate_bps_hz: float | None = Field(None, description="Of its latest measurement.")
    measured_generation: int | None = None
    measured_age_s: float | None = None
    correction: float = Field(1, description="The model's SINR over the one to expect.")


class ControlledAp(BaseModel):
    """One AP as the loop sees it."""

    ap: int
    name: str
    state: Literal["in-service", "out-of-service", "lost", "sleeping"] = Field(
        description="'out-of-service' is the operator's choice, and 'lost' is the loop's finding."
    )
    reason: str | None = Field(description="Why it is lost.")
    csi_age_s: float | None = Field(
        description="Of a window's newest sample at the last heartbeat, s."
    )
    generation: int | None = Field(description="Of the uplink policy that its agent last reported.")
    downlink_generation: int | None
