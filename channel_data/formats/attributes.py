"""What the attributes of a netCDF or HDF5 variable say about its values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from channel_data.archive import from_records, join_parts, parts_of
from channel_data.variables import Array

# What netCDF leaves in entries that were never written. Its guide exempts single bytes.
_UNWRITTEN = {
    "i2": -32767, "i4": -2147483647, "i8": -9223372036854775806,
    "u2": 65535, "u4": 4294967295, "u8": 18446744073709551614,
    "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip


def as_text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def unpacked(array: Array, attributes: Mapping[str, Any], *, netcdf: bool, part: int = 0) -> Array:
    """The values meant: scaled and shifted as the attributes say, with NaN for those missing.

    netcdf: elsewhere, an integer at the end of its range is data. part: of a complex number.
    """

    def said(key: str, default: Any = ()) -> Array:
        value = from_records(np.ravel(attributes.get(key, default)))
        return value.imag if part and value.dtype.kind == "c" else value.real

    kind, pair = array.dtype.str[1:], parts_of(array)
    if pair and (netcdf or attributes.keys() & {"scale_factor", "add_offset", "_FillValue"}):
        return join_parts(*(unpacked(pair[n], attributes, netcdf=netcdf, part=n) for n in (0, 1)))
    if kind[0] not in "iuf":
        return from_records(array)
    missing = np.isin(array, said("_FillValue")) | np.isin(array, said("missing_value"))
    if kind in _UNWRITTEN and (kind[0] == "f" or (netcdf and "_FillValue" not in attributes)):
        missing |= array == _UNWRITTEN[kind]
    if "scale_factor" in attributes or "add_offset" in attributes:
        array = array * np.float64(said("scale_factor", 1)[0]) + said("add_offset", 0)[0]
    return np.where(missing, np.nan, array) if missing.any() else array
