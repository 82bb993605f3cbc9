"""MAT-files up to version 7, as MATLAB, Octave and SciPy save them."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from channel_data.archive import Archive, Array, Value, Variable, matlab_object
from channel_data.reading import Reading, damaged, parsing
from fronthaul import limits
from fronthaul.errors import InvalidInput

_HEADER_BYTES = 128
_COMPRESSED = 15
_OPAQUE_CLASS = 17
# Enough of a variable, packed or not, to hold its class, shape and name.
_HEAD_BYTES = 4096
_OBJECTS = (MatlabFunction, MatlabObject, MatlabOpaque)
_Listed = tuple[str, tuple[int, ...], str]


def read_mat(stream: IO[bytes], size: int, reading: Reading, *, version_4: bool) -> Archive:
    """The variables of a MAT-file of `size` bytes. A struct's fields are named struct/field."""
    variables: dict[str, Variable] = {}
    with parsing("the MAT-file"):
        reading.check_size(size)
        listed = scipy.io.whosmat(stream) if version_4 else _list(stream, size, reading)
        for name, shape, kind in listed:
            if kind == "struct":
                variables.update(_fields(name, _load(stream, name), reading))
            elif kind in ("object", "opaque"):
                variables[name] = matlab_object(name)
            elif kind != "function" and not name.startswith("__"):
                load = partial(_load_value, stream, name, reading)
                variables[name] = Variable(None if kind == "cell" else shape, load)
    return Archive("MAT-file v4" if version_4 else "MAT-file v5 to v7", variables, from_matlab=True)


def _list(stream: IO[bytes], size: int, reading: Reading) -> list[_Listed]:
    """Each variable's name, shape and class.

    SciPy allocates the sizes that variables declare unchecked, and cannot list a file that holds
    a string, table or figure handle. So it is shown one variable at a time.
    """
    header = stream.read(_HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    if len(header) < _HEADER_BYTES:
        raise damaged("the MAT-file", "it ends within its header")
    listed: list[_Listed] = []
    position, total = _HEADER_BYTES, 0
    while position < size:
        stream.seek(position)
        stored = stream.read(_HEAD_BYTES)
        kind, length = struct.unpack_from(f"{order}II", stored)
        stored, position = stored[: 8 + length], position + 8 + length
        if position > size:
            raise damaged("the MAT-file", f"it ends {position - size:,} bytes early")
        head = stored
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(stored[8:], _HEAD_BYTES)
        _, length, _, _, flags = struct.unpack_from(f"{order}5I", head)
        reading.check_size(total := total + length)
        if flags & 0xFF == _OPAQUE_CLASS:
            listed.append((_opaque_name(head, order), (1, 1), "opaque"))
        else:
            listed += scipy.io.whosmat(io.BytesIO(header + head))
    return listed


def _opaque_name(head: bytes, order: str) -> str:
    """The name follows the flags. Up to four letters share their element with its tag."""
    tag, length = struct.unpack_from(f"{order}II", head, 24)
    return (head[28:][: tag >> 16] if tag >> 16 else head[32:][:length]).decode("latin-1")


def _load(stream: IO[bytes], name: str) -> Any:
    stream.seek(0)
    with warnings.catch_warnings():
        # SciPy reports a variable that it cannot read with a warning, and goes on.
        warnings.simplefilter("error")
        return scipy.io.loadmat(stream, variable_names=[name], spmatrix=False)[name]


def _load_value(stream: IO[bytes], name: str, reading: Reading) -> Value:
    return _value(name, _load(stream, name), reading)


def _value(name: str, value: Any, reading: Reading) -> Value:
    if value.dtype != object:
        return _dense(value, reading)
    if value.size not in value.shape:
        raise InvalidInput(f"{name} is a {value.shape} cell array. Give it one cell per AP.")
    return [_dense(cell, reading) for cell in value.ravel()]


def _dense(value: Any, reading: Reading) -> Array:
    if scipy.sparse.issparse(value):
        reading.unpack(math.prod(value.shape) * value.dtype.itemsize)
        value.tocsc().check_format(full_check=True)
        value = value.toarray()
    return np.asarray(value)


def _fields(name: str, value: Any, reading: Reading) -> Iterator[tuple[str, Variable]]:
    """The fields of a struct. Those of a struct array, such as ap(l).H, become lists."""
    if name.count("/") > limits.MAX_NESTING:
        return
    for key in value.dtype.names or ():
        cells, path = value[key], f"{name}/{key}"
        if cells.size != 1:
            yield path, Variable(None, partial(_value, path, cells, reading))
        elif isinstance(member := cells.item(), _OBJECTS):
            yield path, matlab_object(path)
        elif member.dtype.names:
            yield from _fields(path, member, reading)
        else:
            shape = None if member.dtype == object else member.shape
            yield path, Variable(shape, partial(_value, path, member, reading))
