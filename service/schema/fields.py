"""The types that settings are declared with, and the base of all requests."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from cellfree_base import limits
from cellfree_base.traits import Trait
from cellfree_base.validation import refuse_unknown


def _no_boolean(value: Any) -> Any:
    if isinstance(plain(value), bool):
        raise ValueError("a Boolean is not an index. Give whole numbers, counted from 0")
    return value


Index = Annotated[int, Field(ge=0), BeforeValidator(_no_boolean)]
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

DEFAULT_AP_POWER_DBM = 23.0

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


def plain(value: Any) -> Any:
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
        return {name: plain(value) for name, value in fields.items()}
