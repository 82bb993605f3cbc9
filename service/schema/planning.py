"""What a run may choose besides powers and beamformers, and what it reports of that."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from cellfree_base.traits import Trait

Choice = Literal["pilots", "pilot-count", "clusters", "active-aps"]


def _listed(value: Any) -> Any:
    return [word.strip() for word in value.split(",")] if isinstance(value, str) else value


def _once_each(choices: list[Choice]) -> list[Choice]:
    return list(dict.fromkeys(choices))


Choices = Annotated[
    list[Choice],
    Field(max_length=16),
    BeforeValidator(_listed),
    AfterValidator(_once_each),
    Trait.SCHEME,
]


class Energy(BaseModel):
    """The power that a policy draws. `total_w` is the sum of the three parts."""

    total_w: float
    efficiency_mbit_j: float = Field(description="The net sum rate over total_w, Mbit/J.")
    amplifiers_w: float = Field(description="All transmit power, over amplifier_efficiency.")
    aps_w: float = Field(description="What the awake APs draw with no traffic.")
    traffic_w: float = Field(description="What their fronthaul draws for the UEs that they serve.")


class Planning(BaseModel):
    """A search for a better structure. It is not certified, but the solve after it is."""

    tries: int = Field(description="How many structures it has tried so far.")
    max_tries: int
    measure: str = Field(description="What `before` and `after` are, such as min_rate_bps_hz.")
    before: float | None = Field(
        None, description="Of the starting structure. Null if that misses the targets."
    )
    after: float | None = Field(None, description="Of the best structure so far, likewise.")
    gain: float | None = Field(
        None, description="The fraction of `before` by which rates have risen, or power has fallen."
    )
    confirmed: bool = Field(
        False,
        description="The figures come from solves of the network's own model. While the search "
        "runs, they are those of uncorrelated Rayleigh fading.",
    )
    changed: bool = Field(False, description="Whether the result has another structure.")
    seconds: float = 0
    message: str = Field("", description="The outcome in words.")


class PlanningStatus(BaseModel):
    """The searches between a loop's decisions, since the service started."""

    searching: bool = Field(description="A search is due or under way.")
    searches: int = Field(description="How many have ended.")
    adopted: int = Field(description="How many of them have changed the network's structure.")
    last: Planning | None = Field(description="The one that is under way, or else the last.")
