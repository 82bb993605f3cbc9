"""Arrangements of named arrays: this project's own, the textbook's and the ray tracers'."""
