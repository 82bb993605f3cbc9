"""A policy's stored form, and the repair of agents that lack it."""
