"""What the service and the agents share: messages, their codec, errors, limits and serving."""

__version__ = "1.1.0"
