"""What knows no wire: units, limits, errors, arrays, settings as flags, and compiling."""

__version__ = "1.2.0"
