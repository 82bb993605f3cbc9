"""Drops: networks that users can look into, evaluate, save, and apply their own functions to."""
