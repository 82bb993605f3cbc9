"""Short reprs for answers that hold a value per UE or AP."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel

_MOST_ITEMS, _MOST_CHARACTERS = 6, 60


class Brief(BaseModel):
    """Its repr shows single values, and only the size of a long list or array."""

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        return ((name, _shortened(value)) for name, value in super().__repr_args__())


class _Unquoted(str):
    __repr__ = str.__str__


def _shortened(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return _Unquoted(f"{type(value).__name__}(…)")
    if isinstance(value, np.ndarray) and value.size > _MOST_ITEMS:
        return _Unquoted(f"<array {value.shape}>")
    if isinstance(value, list) and (
        len(value) > _MOST_ITEMS or len(repr(value)) > _MOST_CHARACTERS
    ):
        return _Unquoted(f"<{len(value)} items>")
    return value
