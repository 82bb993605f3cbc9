"""msgpack, with arrays as {dtype, shape, data}. Decoding makes plain data only, never objects."""

import io
import math
from typing import Any

import msgpack
import numpy as np
from pydantic import BaseModel

from cellfree_base import limits
from cellfree_base.errors import InvalidInput, Malformed, TooLarge

MEDIA_TYPE = "application/msgpack"

_DTYPES = {text: np.dtype(text) for text in ("<f8", "<c16", "<c8", "<i8", "|b1")}
_ARRAY_KEYS = {"dtype", "shape", "data"}
_SCAN_BYTES = 2**16


def encode(value: object) -> bytes:
    """Pack plain data, messages and arrays."""
    packed: bytes = msgpack.packb(value, default=_pack)
    return packed


def decode(data: bytes, *, most_values: int = 0) -> Any:
    """Unpack what `encode` made, or raise InvalidInput. Arrays come back read-only."""
    containers = values = 0
    most_values = most_values or limits.MAX_API_VALUES

    def counted(container: Any) -> Any:
        nonlocal containers, values
        containers, values = containers + 1, values + len(container)
        if containers > limits.MAX_CONTAINERS or values > most_values:
            raise too_many_values()
        if type(container) is dict and container.keys() == _ARRAY_KEYS:
            return _unpack_array(**container)
        return container

    try:
        if len(data) > _SCAN_BYTES:
            # msgpack allocates a list at its declared length, so check that the data is there.
            msgpack.Unpacker(io.BytesIO(data), max_buffer_size=len(data)).skip()
        value = msgpack.unpackb(
            data,
            object_hook=counted,
            list_hook=counted,
            ext_hook=_refuse_extension,
            max_ext_len=0,
            max_array_len=min(len(data), most_values),
        )
    except TooLarge:
        raise
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        cause = str(error)[:200] or type(error).__name__
        raise Malformed(f"the body is not valid msgpack: {cause}") from None
    _check_nesting(value)
    return value


def too_many_values() -> TooLarge:
    return TooLarge(
        f"the body may hold {limits.MAX_API_VALUES} values in {limits.MAX_CONTAINERS} lists and "
        "objects"
    )


def too_deep() -> InvalidInput:
    return InvalidInput(f"the body is nested more than {limits.MAX_NESTING} levels deep")


def _pack(value: object) -> object:
    if isinstance(value, np.ndarray):
        if value.dtype.str not in _DTYPES:
            value = value.astype(value.dtype.newbyteorder("<"))
        return {"dtype": value.dtype.str, "shape": value.shape, "data": value.tobytes()}
    if isinstance(value, BaseModel):
        return value.__dict__
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot pack {type(value).__name__}")


def _unpack_array(dtype: Any, shape: Any, data: Any) -> np.ndarray:
    if not isinstance(dtype, str) or dtype not in _DTYPES:
        raise ValueError(f"an array's dtype must be one of {', '.join(_DTYPES)}")
    if not (
        isinstance(shape, list)
        and len(shape) <= 8
        and all(type(size) is int and 0 <= size < 2**31 for size in shape)
    ):
        raise ValueError("an array's shape must be a short list of sizes")
    if not isinstance(data, bytes) or len(data) != math.prod(shape) * _DTYPES[dtype].itemsize:
        raise ValueError("an array's bytes do not match its shape")
    return np.frombuffer(data, _DTYPES[dtype]).reshape(shape)


def _refuse_extension(code: int, data: bytes) -> None:
    raise ValueError(f"extension type {code}")


def _check_nesting(value: Any) -> None:
    level = [value]
    for _ in range(limits.MAX_NESTING + 1):
        nested = [item for item in level if type(item) is dict or type(item) is list]
        if not nested:
            return
        level = [
            child for item in nested for child in (item.values() if type(item) is dict else item)
        ]
    raise too_deep()
