"""The agent's HTTP face, and its membership of a service."""
