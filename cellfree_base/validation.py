"""Turns pydantic's reports into one line that names the field."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from cellfree_base.errors import InvalidInput

ModelT = TypeVar("ModelT", bound=BaseModel)


def validated(model: type[ModelT], fields: object) -> ModelT:
    """Build `model` from `fields`, or raise InvalidInput."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InvalidInput(describe(error.errors(include_url=False))) from None


def refuse_unknown(names: Iterable[object], known: Iterable[str]) -> None:
    """Raise InvalidInput for the first name that is not known, suggesting the nearest one."""
    choices = list(known)
    for name in names:
        if name not in choices:
            text = str(name)[:80]
            word = text.replace("-", "_")
            nearest = (
                difflib.get_close_matches(word, choices, n=1, cutoff=0.75)
                or [choice for choice in choices if word.startswith(choice)]
                or difflib.get_close_matches(word, choices, n=1, cutoff=0.5)
            )
            hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
            raise InvalidInput(f"unknown field {text!r}.{hint}")


def describe(errors: Sequence[Mapping[str, Any]]) -> str:
    """The most specific of pydantic's errors, as `field[index]: what is wrong (got value)`."""
    # A union gives one error per member. The real cause is in the member whose type matched.
    first = [error for error in errors if _path(error)[:1] == _path(errors[0])[:1]]
    error = max(first, key=lambda e: (len(_path(e)), not e["type"].endswith("_type")))
    where = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in _path(error)).lstrip(".")
    text = str(error["msg"]).removeprefix("Value error, ").removeprefix("Input ")
    value = error.get("input")
    if error["type"] != "value_error" and isinstance(value, int | float | str):
        text += f" (got {_short(value)})"
    return f"{where[:200]}: {text}" if where else text


def _short(value: int | float | str) -> str:
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    return repr(value)[:60]


def _path(error: Mapping[str, Any]) -> list[str | int]:
    """The error's location without the names of union members."""
    members = {"body", "float", "int", "str", "bool"}
    return [
        part
        for part in error["loc"]
        if isinstance(part, int) or (part.isidentifier() and part not in members)
    ]
