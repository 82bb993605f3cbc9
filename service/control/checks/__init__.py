"""Checks of a promise: on fresh samples, on a recording, and with symbols."""
