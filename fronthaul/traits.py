"""What a setting is, declared on the setting itself, so that nothing has to list its name again."""

from enum import Enum, auto

from pydantic import BaseModel


class Trait(Enum):
    """Goes into a field's annotation: `Annotated[list[float], Trait.PER_UE]`."""

    PER_UE = auto()
    """As a list, it has one entry per UE."""
    PER_AP = auto()
    """As a list, it has one entry per AP."""
    FROM_FILE = auto()
    """The command line and Python also take the name of a file with the values."""
    CLUSTERING = auto()
    """It chooses the APs that serve a UE."""
    SCHEME = auto()
    """It tells the schemes of a comparison apart."""
    IDLE = auto()
    """It changes no figure of a single solve from a cold start."""


def having(model: type[BaseModel], *traits: Trait) -> list[str]:
    """The names of the fields with any of these traits."""
    fields = model.model_fields.items()
    return [name for name, field in fields if any(trait in field.metadata for trait in traits)]
