"""MAT-files up to version 7, as MATLAB, Octave and SciPy save them."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from channel_data.archive import Archive
from channel_data.formats.matlab_elements import COMPRESSED, OPAQUE, check_variable
from channel_data.reading import Reading, damaged, parsing
from channel_data.variables import Array, Container, Node, Shape, Variable, flatten, matlab_object

_HEADER_BYTES = 128
# Enough of a variable, packed or not, to hold its class, shape and name.
_HEAD_BYTES = 4096
_OBJECTS = (MatlabFunction, MatlabObject, MatlabOpaque)
_Listed = tuple[str, Shape, str, Callable[[], Any]]


def read_mat(stream: IO[bytes], size: int, reading: Reading, *, version_4: bool) -> Archive:
    """The variables of a MAT-file of `size` bytes."""
    variables: dict[str, Variable] = {}
    with parsing("the MAT-file"):
        reading.check_size(size)
        listed = _list_4(stream) if version_4 else _list(stream, size, reading)
        for name, shape, kind, load in listed:
            if kind in ("struct", "cell"):
                variables.update(flatten(name, _node(name, load(), reading)))
            elif kind in ("object", "opaque"):
                variables[name] = matlab_object(name)
            elif kind != "function" and not name.startswith("__"):
                variables[name] = Variable(tuple(map(int, shape)), partial(_loaded, load, reading))
    return Archive("MAT-file v4" if version_4 else "MAT-file v5 to v7", variables, from_matlab=True)


def _list_4(stream: IO[bytes]) -> Iterator[_Listed]:
    # Read from memory, a length in a damaged header cannot make SciPy allocate it.
    data = stream.read()
    for name, shape, kind in scipy.io.whosmat(io.BytesIO(data)):
        yield name, shape, kind, partial(_load, data, name)


def _list(stream: IO[bytes], size: int, reading: Reading) -> list[_Listed]:
    """Each variable's name, shape and class, and the function that loads it.

    SciPy allocates the sizes that variables declare unchecked, and cannot list a file that holds
    a string, table or figure handle. So it is shown one variable at a time.
    """
    header = stream.read(_HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    if len(header) < _HEADER_BYTES:
        raise damaged("the MAT-file", "it ends within its header")

    def load(start: int, end: int, unpacked: int | None, name: str) -> Any:
        stream.seek(start)
        data = stream.read(end - start)
        if unpacked is not None:
            inflater = zlib.decompressobj()
            data = inflater.decompress(memoryview(data)[8:], unpacked + 8)
            if not inflater.eof:
                raise damaged(f"variable {name}", "it does not unpack to its declared length")
        check_variable(data, order)
        return _load(header + data, name)

    listed: list[_Listed] = []
    position, total = _HEADER_BYTES, 0
    while position < size:
        stream.seek(start := position)
        head = stream.read(_HEAD_BYTES)
        kind, length = struct.unpack_from(f"{order}II", head)
        head, position = head[: 8 + length], position + 8 + length
        if position > size:
            raise damaged("the MAT-file", f"it ends {position - size:,} bytes early")
        if kind == COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], _HEAD_BYTES)
        _, length, _, _, flags = struct.unpack_from(f"{order}5I", head)
        reading.check_size(total := total + length)
        if flags & 0xFF == OPAQUE:
            found = [(_opaque_name(head, order), (1, 1), "opaque")]
        else:
            found = scipy.io.whosmat(io.BytesIO(header + head))
        place = start, position, 8 + length if kind == COMPRESSED else None
        listed += [(name, shape, own, partial(load, *place, name)) for name, shape, own in found]
    return listed


def _opaque_name(head: bytes, order: str) -> str:
    """The name follows the flags. Up to four letters share their element with its tag."""
    tag, length = struct.unpack_from(f"{order}II", head, 24)
    return (head[28:][: tag >> 16] if tag >> 16 else head[32:][:length]).decode("latin-1")


def _load(data: bytes, name: str) -> Any:
    with warnings.catch_warnings():
        # SciPy reports a variable that it cannot read with a warning, and goes on.
        warnings.simplefilter("error")
        return scipy.io.loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]


def _loaded(load: Callable[[], Any], reading: Reading) -> Array:
    return _dense(load(), reading)


def _dense(value: Any, reading: Reading) -> Array:
    if scipy.sparse.issparse(value):
        reading.unpack(math.prod(value.shape) * value.dtype.itemsize)
        value = value.toarray()
    return np.asarray(value)


def _node(name: str, value: Any, reading: Reading) -> Node:
    if isinstance(value, _OBJECTS):
        return matlab_object(name)
    if value is None:
        return {}
    if fields := value.dtype.names:
        records: list[Node] = [
            {key: _node(f"{name}/{key}", record[key], reading) for key in fields}
            for record in value.flat
        ]
        return records[0] if len(records) == 1 else Container(value.shape, records)
    if value.dtype == object:
        return Container(value.shape, [_node(name, cell, reading) for cell in value.flat])
    return Variable(value.shape, partial(_dense, value, reading))
