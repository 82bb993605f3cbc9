"""HDF5 files: plain ones, MATLAB's version 7.3, and Octave's -hdf5.

MATLAB and Octave store arrays with their axes reversed, and complex numbers as compounds.
Only data inside the file is read: links to other files, external storage and virtual datasets
would let a file read any path of the machine that opens it.
"""

import importlib
import math
import re
from contextlib import ExitStack, suppress
from functools import partial
from typing import IO, Any

import h5py
import numpy as np

from cellfree_base import limits
from cellfree_base.errors import InvalidInput
from cellfree_base.names import natural_order
from channel_data.archive import Archive
from channel_data.formats.attributes import as_text, unpacked
from channel_data.formats.octave_format import spread_range
from channel_data.reading import Reading, parsing
from channel_data.variables import EMPTY, Array, Container, Node, Variable, flatten, matlab_object

# Cells can refer to one another many times over, so each counts against the limit on size.
_CELL_BYTES = 2048
_MERE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read_hdf5(stream: IO[bytes], reading: Reading, stack: ExitStack) -> Archive:
    """The datasets of a file, named by their paths. The file stays open until `stack` closes."""
    from_matlab = stream.read(6) == b"MATLAB"
    with parsing("the HDF5 file"):
        file = stack.enter_context(h5py.File(stream, "r"))
        members = [_member(file, key) for key in file]
        marks = {mark for member in members if member is not None for mark in member.attrs}
        from_matlab |= "MATLAB_class" in marks
        from_octave = "OCTAVE_NEW_FORMAT" in marks
        tree = _Tree(reading, reverse=from_matlab or from_octave)
        variables = dict(flatten("", tree.group(file, "", ())))
    name = "MAT-file v7.3" if from_matlab else "Octave HDF5" if from_octave else "HDF5"
    return Archive(name, variables, from_matlab=tree.reverse)


def _member(group: Any, key: str) -> Any:
    """A group's member, or None if it is a link, which may lead out of the file."""
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def _outside(name: str) -> str:
    return (
        f"{name} is a link, or is stored outside this file, and is not followed. "
        "Save the array itself in the file."
    )


class _Tree:
    """`above` holds the groups and cells that a node lies in, so that a loop among them ends."""

    def __init__(self, reading: Reading, *, reverse: bool) -> None:
        self.reading, self.reverse = reading, reverse
        self._seen: set[Any] = set()

    def group(self, group: Any, prefix: str, above: tuple[Any, ...]) -> dict[str, Node]:
        """The members of a group, and the single numbers among its attributes."""
        if group.id in self._seen:
            return {}
        self._seen.add(group.id)
        found: dict[str, Node] = {}
        for key in () if self.reverse else group.attrs:
            stored = group.attrs.get_id(key)
            if stored.shape in ((), (1,)) and stored.dtype.kind in "iuf" and key[0] != "_":
                found[key] = Variable.of(np.asarray(group.attrs[key]))
        for key in group:
            if not key.startswith("#"):
                found[key] = self._node(_member(group, key), prefix + key, (*above, group.id))
        return found

    def _node(self, stored: Any, name: str, above: tuple[Any, ...]) -> Node:
        self.reading.unpack(_CELL_BYTES * (len(above) > 1))
        node, kind = self._unwrap(stored)
        if node is None:
            return Variable.refused(_outside(name))
        if node.id in above or len(above) > limits.MAX_NESTING:
            return {}
        if "MATLAB_object_decode" in node.attrs:
            return matlab_object(name)
        if node.attrs.get("MATLAB_empty") or "OCTAVE_EMPTY_MATRIX" in node.attrs:
            return EMPTY
        if isinstance(node, h5py.Dataset):
            if h5py.check_ref_dtype(node.dtype) is None:
                return self._variable(node, kind)
            references = self._stored(node).T if self.reverse else self._stored(node)
            cells = [node.file[cell] for cell in references.flat]
            members = [self._node(cell, name, (*above, node.id)) for cell in cells]
            return Container(references.shape, members)
        if kind == "cell":
            return self._octave_cells(node, name, (*above, node.id))
        if "MATLAB_sparse" in node.attrs or kind.startswith("sparse"):
            matrix = self._sparse(node)
            return Variable(matrix.shape, partial(self._dense, matrix))
        return self.group(node, name + "/", above) if isinstance(node, h5py.Group) else {}

    def _variable(self, node: Any, kind: str) -> Node:
        if as_text(node.attrs.get("NAME", "")).startswith(_MERE_DIMENSION):
            return {}
        shape, dims = node.shape or (), _dimension_names(node)
        if self.reverse:
            shape, dims = shape[::-1], dims[::-1]
        if kind in ("char", "string", "sq_string"):
            shape = shape[:1]
        if node.dtype.names == ("base", "limit", "increment"):
            return Variable.of(spread_range(self._stored(node).item(), self.reading))
        unit = as_text(node.attrs.get("units", node.attrs.get("unit", "")))
        return Variable(shape, partial(self._array, node, kind), dims=dims, unit=unit)

    def _unwrap(self, node: Any) -> tuple[Any, str]:
        """A variable's data and its class. Octave wraps both in a group."""
        if node is None:
            return None, ""
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return _member(node, "value"), self._stored(_member(node, "type")).item().decode()
        return node, as_text(node.attrs.get("MATLAB_class", ""))

    def _stored(self, node: Any) -> Array:
        if not isinstance(node, h5py.Dataset) or node.is_virtual or node.external:
            raise InvalidInput(_outside("a variable" if node is None else node.name.lstrip("/")))
        self.reading.unpack(math.prod(node.shape or ()) * node.dtype.itemsize)
        self.reading.check_size(math.prod(node.chunks or ()) * node.dtype.itemsize)
        try:
            return np.asarray(node[()])
        except OSError:
            _load_filters(node)
            return np.asarray(node[()])

    def _array(self, node: Any, kind: str) -> Array:
        marks = {*node.attrs, *node.file.attrs}
        netcdf = bool(marks & {"_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates"})
        array = unpacked(self._stored(node), node.attrs, netcdf=netcdf)
        array = array.T if self.reverse else array
        if kind == "char":
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in array])
        if kind in ("string", "sq_string") and array.dtype == np.int8:
            return np.array([row.tobytes() for row in array])
        return array

    def _octave_cells(self, group: Any, name: str, above: tuple[Any, ...]) -> Container:
        shape = tuple(self._stored(_member(group, "dims")).tolist()[::-1])
        keys = sorted((key for key in group if key != "dims"), key=natural_order)
        members = [self._node(_member(group, key), name, above) for key in keys]
        return Container.by_columns(shape, members)

    def _sparse(self, group: Any) -> Any:
        import scipy.sparse

        def part(key: str) -> Array:
            return self._array(_member(group, key), "").ravel() if key in group else np.empty(0)

        if "MATLAB_sparse" in group.attrs:
            rows, indices, starts = int(group.attrs["MATLAB_sparse"]), part("ir"), part("jc")
        else:
            rows, indices, starts = int(part("nr")[0]), part("ridx"), part("cidx")
        columns = (part("data"), indices.astype(np.int64), starts.astype(np.int64))
        return scipy.sparse.csc_array(columns, shape=(rows, len(starts) - 1))

    def _dense(self, matrix: Any) -> Array:
        self.reading.unpack(math.prod(matrix.shape) * matrix.dtype.itemsize)
        matrix.check_format(full_check=True)
        return np.asarray(matrix.toarray())


def _load_filters(node: Any) -> None:
    """Compression such as zstd, Blosc or LZ4 is a plug-in, which hdf5plugin registers."""
    with suppress(ImportError):
        importlib.import_module("hdf5plugin")
    settings = node.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InvalidInput(
                f"{node.name.lstrip('/')} is compressed with filter {code} {as_text(name)[:30]}. "
                "Run pip install hdf5plugin, which reads zstd and others, or save it with gzip."
            )


def _dimension_names(node: Any) -> tuple[str, ...]:
    """The axes' labels, the names of their scales as netCDF-4 has them, or an attribute's words."""
    for key in ("axes", "dims", "dimensions"):
        names = re.findall(r"[\w*]+", " ".join(map(as_text, np.ravel(node.attrs.get(key, "")))))
        if names and len(names) == node.ndim:
            return tuple(names)
    if "DIMENSION_LIST" not in node.attrs and "DIMENSION_LABELS" not in node.attrs:
        return ()
    return tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in node.dims
    )
