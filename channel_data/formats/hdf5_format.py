"""HDF5 files: plain ones, MATLAB's version 7.3, and Octave's -hdf5.

MATLAB and Octave store arrays with their axes reversed, and complex numbers as compounds.
Only data inside the file is read: links to other files, external storage and virtual datasets
would let a file read any path of the machine that opens it.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import h5py
import numpy as np

from channel_data.archive import Archive, Array, Value, Variable, join_parts, matlab_object
from channel_data.reading import Reading, parsing
from fronthaul import limits
from fronthaul.errors import InvalidInput
from fronthaul.names import natural_order

_PART_NAMES = (("real", "imag"), ("r", "i"), ("re", "im"))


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
        variables = dict(tree.walk(file, ""))
    name = "MAT-file v7.3" if from_matlab else "Octave HDF5" if from_octave else "HDF5"
    return Archive(name, variables, from_matlab=tree.reverse)


def _member(group: Any, key: str) -> Any:
    """A group's member, or None if it is a link, which may lead out of the file."""
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def _refuse_outside(name: str) -> Array:
    raise InvalidInput(
        f"{name} is a link, or is stored outside this file, and is not followed. "
        "Save the array itself in the file."
    )


class _Tree:
    def __init__(self, reading: Reading, *, reverse: bool) -> None:
        self.reading, self.reverse = reading, reverse
        self._seen: set[Any] = set()

    def walk(self, group: Any, prefix: str) -> Iterator[tuple[str, Variable]]:
        if group.id in self._seen or prefix.count("/") > limits.MAX_NESTING:
            return
        self._seen.add(group.id)
        for key in group:
            if key.startswith("#"):
                continue
            name = prefix + key
            node, kind = self._unwrap(_member(group, key))
            if node is None:
                yield name, Variable(None, partial(_refuse_outside, name))
            elif "MATLAB_object_decode" in node.attrs:
                yield name, matlab_object(name)
            elif isinstance(node, h5py.Dataset):
                is_cell = h5py.check_ref_dtype(node.dtype) is not None
                shape = (node.shape or ())[:: -1 if self.reverse else 1]
                load = partial(self._cells if is_cell else self._array, node, kind)
                yield name, Variable(None if is_cell else shape, load)
            elif kind == "cell":
                yield name, Variable(None, partial(self._octave_cells, node))
            elif "MATLAB_sparse" in node.attrs or kind.startswith("sparse"):
                matrix = self._sparse(node)
                yield name, Variable(matrix.shape, partial(self._dense, matrix))
            elif isinstance(node, h5py.Group):
                yield from self.walk(node, name + "/")

    def _unwrap(self, node: Any) -> tuple[Any, str]:
        """A variable's data and its class. Octave wraps both in a group."""
        if node is None:
            return None, ""
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return _member(node, "value"), self._stored(_member(node, "type")).item().decode()
        kind = node.attrs.get("MATLAB_class", "")
        return node, kind.decode() if isinstance(kind, bytes) else str(kind)

    def _stored(self, node: Any) -> Array:
        if not isinstance(node, h5py.Dataset) or node.is_virtual or node.external:
            return _refuse_outside("a variable" if node is None else node.name.lstrip("/"))
        self.reading.unpack(math.prod(node.shape or ()) * node.dtype.itemsize)
        self.reading.check_size(math.prod(node.chunks or ()) * node.dtype.itemsize)
        return np.asarray(node[()])

    def _array(self, node: Any, kind: str) -> Array:
        array = self._stored(node)
        if node.attrs.get("MATLAB_empty") or "OCTAVE_EMPTY_MATRIX" in node.attrs:
            return np.empty((0, 0))
        fields = {name.lower(): name for name in array.dtype.names or ()}
        for real, imaginary in _PART_NAMES:
            if fields.keys() == {real, imaginary}:
                array = join_parts(array[fields[real]], array[fields[imaginary]])
        if fields.keys() == {"base", "limit", "increment"}:
            start, stop, step = (float(array[part]) for part in ("base", "limit", "increment"))
            self.reading.unpack(8 * int(abs((stop - start) / step)))
            return np.arange(start, stop + step / 2, step)[None]
        array = array.T if self.reverse else array
        if kind == "char":
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in array])
        if kind in ("string", "sq_string") and array.dtype == np.int8:
            return np.array([row.tobytes() for row in array])
        return array

    def _cells(self, node: Any, kind: str) -> Value:
        references = self._stored(node)
        self._check_cells(node, references.shape[::-1])
        return [self._array(*self._unwrap(node.file[cell])) for cell in references.ravel()]

    def _octave_cells(self, group: Any) -> Value:
        self._check_cells(group.parent, tuple(self._stored(_member(group, "dims")).tolist()[::-1]))
        keys = sorted((key for key in group if key != "dims"), key=natural_order)
        return [self._array(*self._unwrap(_member(group, key))) for key in keys]

    def _check_cells(self, node: Any, shape: tuple[int, ...]) -> None:
        if math.prod(shape) not in shape:
            name = node.name.lstrip("/")
            raise InvalidInput(f"{name} is a {shape} cell array. Give it one cell per AP.")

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
