"""What a user can say about a file. The CLI's flags come from these fields."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from cellfree_base.traits import Trait
from cellfree_base.validation import refuse_unknown
from channel_data.catalogue import LAYOUTS

if TYPE_CHECKING:
    LayoutName = str
else:
    LayoutName = Literal[tuple(LAYOUTS)]


class ReadOptions(BaseModel):
    """How to read a file. An option that does not apply to the file at hand is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    use: Annotated[tuple[str, ...] | None, Trait.COMMON] = Field(
        None,
        description="What a variable holds, as ROLE=VARIABLE[:AXES], such as "
        "gain=beta:setup,ap,ue. Repeat it for each. cellfree inspect prints a line to edit.",
    )
    layout: LayoutName | None = Field(
        None, description="How the data is arranged; wide and long are for gain tables."
    )
    noise_dbm: Annotated[float | None, Trait.COMMON] = Field(
        None,
        ge=-300,
        le=300,
        description="The file is not yet divided by the noise, which is this.",
    )
    gain_unit: Literal["db", "linear", "amplitude"] | None = Field(
        None, description="Unit of the gains; an amplitude is the square root of a linear gain."
    )
    includes_power_dbm: float | None = Field(
        None, ge=-300, le=300, description="The gains or channels include this transmit power."
    )
    variable: str | None = Field(
        None, description="The array to read, or the column of gains in a long table."
    )
    axes: str | None = Field(
        None,
        description="The array's axes, such as ap,sample,antenna,ue. Those of cells "
        "and files come first.",
    )
    transpose: bool = Field(
        False,
        description="The gain table has one row per UE, or Sionna's transmitters are the APs.",
    )
    path_loss: bool = Field(False, description="The table holds path loss as positive dB.")
    setup: int | None = Field(
        None, ge=0, description="Which of several setups, or which batch entry, from 0."
    )
    ue_antenna: int | None = Field(
        None, ge=0, description="Which antenna of multi-antenna UEs transmits, from 0."
    )
    fft_size: int | None = Field(
        None,
        ge=1,
        le=2**24,
        description="The total number of subcarriers set in DeepMIMO, or how many to build from "
        "an impulse response.",
    )
    drop_unreachable: bool = Field(
        False, description="Leave out UEs that have no path, or only a floor value."
    )
    drop_nan: bool = Field(False, description="Leave out, per AP, the samples that hold NaN.")
    drop_blank: bool = Field(
        False, description="Leave out the samples in which some UE is zero at every AP."
    )
    sheet: str | None = Field(None, description="The worksheet to read, by name.")
    labels: Literal["none", "rows", "columns", "both"] | None = Field(
        None, description="Which of a table's rows and columns carry labels, if they are numbers."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="A table's decimal mark, where the file does not show it."
    )
    encoding: str | None = Field(None, description="A text file's code page, such as cp1250.")
    unpack_limit_mb: int = Field(
        2048, ge=1, le=2**24, description="Refuse a file that unpacks to more than this, MiB."
    )

    @field_validator("use", mode="before")
    @classmethod
    def _as_texts(cls, use: Any) -> Any:
        if isinstance(use, Mapping):
            return [f"{role}={text}" for role, text in use.items()]
        return [use] if isinstance(use, str) else use

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, fields: Any) -> Any:
        if isinstance(fields, dict):
            refuse_unknown(fields, cls.model_fields)
        return fields


class FileSettings(BaseModel):
    """The settings of a network that reading a file depends on, as flags beside the options."""

    antennas: int | None = Field(
        None, ge=1, description="Per AP, if the file stacks all antennas on one axis."
    )
    bandwidth_mhz: float | None = Field(
        None, ge=1e-6, le=1e6, description="Build an impulse response over this, MHz."
    )


DEFAULT_OPTIONS = ReadOptions.model_validate({})
