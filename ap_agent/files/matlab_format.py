"""MAT-files up to version 7, as MATLAB, Octave and SciPy save them."""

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

from ap_agent.files.archive import Archive, Array, Value, Variable
from ap_agent.files.reading import Reading, damaged, parsing
from fronthaul import limits
from fronthaul.errors import InvalidInput

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(stream: IO[bytes], size: int, reading: Reading, *, version_4: bool) -> Archive:
    """The variables of a MAT-file of `size` bytes. A struct's fields are named struct/field."""
    variables: dict[str, Variable] = {}
    with parsing("the MAT-file"):
        reading.check_size(size if version_4 else _unpacked_size(stream, size))
        stream.seek(0)
        for name, shape, kind in scipy.io.whosmat(stream):
            if kind == "struct":
                variables.update(_fields(name, _load(stream, name), reading))
            elif kind not in ("function", "object", "opaque") and not name.startswith("__"):
                load = partial(_load_value, stream, name, reading)
                variables[name] = Variable(None if kind == "cell" else shape, load)
    return Archive("MAT-file v4" if version_4 else "MAT-file v5 to v7", variables, from_matlab=True)


def _unpacked_size(stream: IO[bytes], size: int) -> int:
    """The sum of the sizes that the variables declare, which SciPy allocates unchecked."""
    stream.seek(_HEADER_BYTES - 2)
    tag = struct.Struct("<II" if stream.read(2) == b"IM" else ">II")
    position, total = _HEADER_BYTES, 0
    while position < size:
        stream.seek(position)
        kind, length = tag.unpack(stream.read(tag.size))
        position += tag.size + length
        if position > size:
            raise damaged("the MAT-file", f"it ends {position - size:,} bytes early")
        if kind == _COMPRESSED:
            _, length = tag.unpack(zlib.decompressobj().decompress(stream.read(1024), tag.size))
        total += length
    return total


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
        elif (member := cells.item()).dtype.names:
            yield from _fields(path, member, reading)
        else:
            shape = None if member.dtype == object else member.shape
            yield path, Variable(shape, partial(_value, path, member, reading))
