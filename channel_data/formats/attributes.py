"""What the attributes of a netCDF or HDF5 variable say about its values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from channel_data.variables import Array

# What netCDF leaves in entries of floating-point variables that were never written.
_UNWRITTEN = 9.969209968386869e36


def as_text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def unpacked(array: Array, attributes: Mapping[str, Any]) -> Array:
    """The values meant: scaled and shifted as the attributes say, with NaN for those missing."""
    if array.dtype.kind not in "iuf":
        return array
    marks = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
    missing = np.isin(array, np.concatenate([[_UNWRITTEN], *map(np.ravel, marks)]))
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        array = array * np.float64(np.ravel(scale)[0]) + np.ravel(offset)[0]
    return np.where(missing, np.nan, array) if missing.any() else array
