"""One access point: its channel state, the local MMSE stage and its HTTP face."""
