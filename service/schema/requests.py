"""The other requests of users, and the settings of a network and a run side by side."""

from pydantic import ConfigDict, Field, field_validator

from cellfree_base import limits
from cellfree_base.traits import Trait, having
from service.schema.ap_reference import ApReference
from service.schema.fields import (
    ApBudgets,
    Budgets,
    GainDb,
    Name,
    PerAp,
    Position,
    PowerDbm,
    Seed,
    Settings,
    SomeAps,
    Weight,
    Weights,
)
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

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
    cluster: SomeAps[ApReference] | None = Field(
        None, description="Indices or names of the APs that serve it, in place of the rule."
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
    sleeping_aps: list[ApReference] | None = Field(
        None,
        max_length=limits.MAX_APS,
        description="The APs that are off, by index or by name. An empty list wakes all.",
    )

    @field_validator("sleeping_aps", mode="before")
    @classmethod
    def _empty_text(cls, aps: object) -> object:
        """The command line writes an empty list as empty text."""
        return [] if aps == [""] else aps


class SymbolTestSettings(Settings):
    """A test of the policy in force, with symbols."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"blocks": 10000}]})

    blocks: int = Field(
        10_000, ge=10, le=10**7, description="Coherence blocks, each with one QPSK symbol per UE."
    )
    seed: Seed = Field(0, description="Seeds the symbols, channels and noise.")
