"""Shared by all packages: units, limits, errors, array types, flags and numba compilation."""

__version__ = "1.2.0"
