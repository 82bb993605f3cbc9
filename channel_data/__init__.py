"""Readers for channel, gain, weight and position files. docs/files.md describes what they take."""
