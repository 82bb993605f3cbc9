"""What a user can say about a file. The CLI's flags come from these fields."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from channel_data.catalogue import LAYOUTS
from fronthaul.validation import refuse_unknown

if TYPE_CHECKING:
    LayoutName = str
else:
    LayoutName = Literal[tuple(LAYOUTS)]


class ReadOptions(BaseModel):
    """How to read a file. An option that does not apply to the file at hand is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    layout: LayoutName | None = Field(
        None, description="How the data is arranged; wide and long are for gain tables."
    )
    noise_dbm: float | None = Field(
        None,
        ge=-300,
        le=300,
        description="The file is not yet divided by the noise, which is this.",
    )
    gain_unit: Literal["db", "linear"] | None = Field(
        None, description="Unit of the gains, where the file does not show it."
    )
    variable: str | None = Field(
        None, description="The array to read, or the column of gains in a long table."
    )
    axes: str | None = Field(None, description="The array's axes, such as ap,sample,antenna,ue.")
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
        None, ge=1, le=2**24, description="The total number of subcarriers set in DeepMIMO."
    )
    drop_unreachable: bool = Field(False, description="Leave out UEs that have no path at all.")
    drop_nan: bool = Field(False, description="Leave out, per AP, the samples that hold NaN.")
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

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, fields: Any) -> Any:
        if isinstance(fields, dict):
            refuse_unknown(fields, cls.model_fields)
        return fields


DEFAULT_OPTIONS = ReadOptions.model_validate({})
