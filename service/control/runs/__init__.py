"""Runs: what is admitted, the queue, and their execution."""
