"""The arrays that a Python caller passes, in any nesting of lists and dicts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.errors import InvalidInput
from channel_data.archive import Archive, from_records
from channel_data.variables import Container, Node, Variable, flatten


def in_memory(values: Mapping[Any, Any]) -> Archive:
    """A list of matrices is like a cell array, and a dict like a struct."""
    return Archive("arrays", dict(flatten("", _node("", values, 0))))


def _node(name: str, value: Any, depth: int) -> Node:
    if depth > limits.MAX_NESTING:
        raise InvalidInput(f"{name} is nested more than {limits.MAX_NESTING} deep.")
    if isinstance(value, Mapping):
        given = {str(key): own for key, own in value.items() if own is not None}
        return {key: _node(key, own, depth + 1) for key, own in given.items()}
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim:
        if all(map(np.isscalar, value.flat)):
            return _array(name, value.tolist())
        return Container(value.shape, [_node(name, part, depth + 1) for part in value.flat])
    if isinstance(value, list | tuple) and any(map(_is_more_than_a_row, value)):
        return Container((len(value),), [_node(name, part, depth + 1) for part in value])
    return _array(name, value)


def _is_more_than_a_row(value: Any) -> bool:
    try:
        return isinstance(value, Mapping) or np.ndim(value) > 1
    except ValueError:
        return True


def _array(name: str, value: Any) -> Variable:
    if isinstance(value, np.ma.MaskedArray):
        # Masked entries are gaps, and must not be read as the numbers beneath the mask.
        return Variable.of(np.where(value.mask, np.nan, value.data))
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InvalidInput(f"{name} is not an array: its rows differ in length.") from None
    # xarray names its axes.
    dims = getattr(value, "dims", ())
    return Variable.of(from_records(array), tuple(map(str, dims)) if type(dims) is tuple else ())
