"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import math
import zipfile
from functools import partial
from typing import IO

import numpy as np

from cellfree_base.errors import InvalidInput
from channel_data.archive import UNNAMED, Archive, from_records
from channel_data.reading import Reading, damaged, parsing
from channel_data.variables import Array, Variable

PICKLE_REMEDY = (
    "which can run code when loaded and is never read. Save plain arrays with numpy.savez, "
    "as H_0, H_1 and so on if APs differ in shape."
)


def read_npy(stream: IO[bytes], size: int, reading: Reading) -> Archive:
    """The one array of a .npy file of `size` bytes."""
    with parsing("the .npy file"):
        return Archive("NumPy .npy", {UNNAMED: Variable.of(_load(stream, size, reading))})


def read_npz(archive: zipfile.ZipFile, reading: Reading) -> Archive:
    """The arrays of a .npz file."""
    variables = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/"):
            with parsing("the .npz file"), archive.open(member) as stream:
                shape, dtype = _header(stream)
            load = partial(_load_member, archive, member, reading)
            variables[member.filename.removesuffix(".npy")] = Variable(
                shape, load, readable=not dtype.hasobject
            )
    return Archive("NumPy .npz", variables)


def _load_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, reading: Reading) -> Array:
    with archive.open(member) as stream:
        return _load(stream, member.file_size, reading, member.filename.removesuffix(".npy"))


def _load(stream: IO[bytes], size: int, reading: Reading, name: str = UNNAMED) -> Array:
    shape, dtype = _header(stream)
    if dtype.hasobject:
        raise InvalidInput(f"{name} is a pickled Python object, {PICKLE_REMEDY}")
    needed, present = math.prod(shape) * dtype.itemsize, size - stream.tell()
    if needed > present:
        raise damaged(name, f"shape {shape} needs {needed:,} bytes, and there are {present:,}")
    reading.unpack(needed)
    stream.seek(0)
    return from_records(np.lib.format.read_array(stream, allow_pickle=False))


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[np.generic]]:
    first_version = np.lib.format.read_magic(stream) == (1, 0)
    formats = np.lib.format
    read = formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype
