"""The local MMSE stage and its kernel."""
