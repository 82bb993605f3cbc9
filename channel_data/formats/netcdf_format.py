"""netCDF classic and its 64-bit offset form. netCDF-4 is HDF5."""

import io
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.io

from channel_data.archive import Archive
from channel_data.formats.attributes import as_text, unpacked
from channel_data.reading import Reading, parsing
from channel_data.variables import Array, Variable


def read_netcdf(stream: IO[bytes], size: int, reading: Reading) -> Archive:
    """The variables of a file of `size` bytes, and the single numbers among its attributes."""
    reading.unpack(size)
    # Read from memory, a length in a damaged header cannot make SciPy allocate it.
    with (
        parsing("the netCDF file"),
        scipy.io.netcdf_file(io.BytesIO(stream.read()), mmap=False) as file,
    ):
        variables = {
            name: Variable.of(np.asarray(value))
            for name, value in file._attributes.items()
            if np.size(value) == 1 and not isinstance(value, bytes)
        }
        for name, stored in file.variables.items():
            shape = stored.data.shape[: -1 if stored.typecode() == "c" else None]
            variables[name] = Variable(
                shape,
                partial(_array, stored),
                dims=stored.dimensions[: len(shape)],
                unit=as_text(stored._attributes.get("units", "")),
            )
    return Archive("netCDF classic", variables)


def _array(stored: Any) -> Array:
    array = np.asarray(stored.data)
    if stored.typecode() == "c":
        # The last axis of text counts its letters.
        return np.array([row.tobytes() for row in array.reshape(-1, array.shape[-1])])
    return unpacked(array, stored._attributes, netcdf=True)
