"""Tags on the fields of settings, so that code can find settings by kind and not by name."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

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
    """The schemes of a comparison differ in it."""
    STRIPES = auto()
    """It describes radio stripes, and no other beamformer."""
    SHARING = auto()
    """It describes how shared CSI is delayed or quantized."""
    CHECK = auto()
    """It only chooses how a result is checked."""
    IDLE = auto()
    """It has no effect on the result of a single solve from a cold start."""
    COMMON = auto()
    """Most people need it, so the command's help shows it first."""
    NEGATABLE = auto()
    """It is off by default but a preset turns it on, so its flag has a --no- form too."""
    STANDALONE = auto()
    """Only a daemon that is started on its own takes it, and not one that `cellfree` launches."""


@dataclass(frozen=True)
class Heading:
    """Goes into a field's annotation, and starts a section of the help with that field."""

    title: str


def having(model: type[BaseModel], *traits: Trait) -> list[str]:
    """The names of the fields with any of these traits, also inside a union."""
    return list(_having(model, traits))


@functools.cache
def _having(model: type[BaseModel], traits: tuple[Trait, ...]) -> tuple[str, ...]:
    return tuple(
        name
        for name, field in model.model_fields.items()
        if any(note in traits for note in (*field.metadata, *_notes(field.annotation)))
    )


def forms(annotation: Any) -> Iterator[Any]:
    """The plain types that a value may have, other than None."""
    if get_origin(annotation) is Annotated:
        yield from forms(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from forms(member)
    elif annotation is not type(None):
        yield annotation


def entries(annotation: Any) -> Any:
    """The type of a list's entries, or None if the value is never a list."""
    return next((get_args(form)[0] for form in forms(annotation) if get_origin(form) is list), None)


def always_list(annotation: Any) -> bool:
    return all(get_origin(form) is list for form in forms(annotation))


def _notes(annotation: Any) -> Iterator[Any]:
    """All metadata in an annotation. Pydantic collects none from inside a union."""
    if get_origin(annotation) is Annotated:
        yield from annotation.__metadata__
        yield from _notes(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _notes(member)
