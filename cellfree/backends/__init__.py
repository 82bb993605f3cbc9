"""Where a network runs: in this process, on spawned daemons, or on a running service."""
