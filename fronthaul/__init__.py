"""What crosses the wire between the service and its agents: messages, their codec, and calls."""
