"""Beamformers, as maths on arrays: their statistical stages and their coupling."""
